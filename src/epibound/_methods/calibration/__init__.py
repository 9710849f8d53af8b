"""Narrowing epistemic parameters from observations."""
