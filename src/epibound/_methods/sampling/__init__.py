"""Statistics of a study whose inputs are all precisely known, from one sample."""
