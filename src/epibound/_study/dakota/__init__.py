"""A Dakota input deck, translated into a study."""
