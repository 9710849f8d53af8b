"""Verified bounds for expensive simulators whose inputs are partly random and partly unknown."""
