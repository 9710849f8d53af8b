"""Small probabilities and far quantiles of a study whose inputs are all precisely known."""
