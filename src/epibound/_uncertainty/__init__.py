"""Distributions, the epistemic box, dependence between inputs, and sampling designs."""
