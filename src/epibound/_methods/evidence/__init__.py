"""Belief and plausibility from weighted focal elements (Dempster 1967; Shafer 1976)."""
