"""Polynomial chaos and stochastic collocation, with intervals from runs that the polynomial has not seen."""
