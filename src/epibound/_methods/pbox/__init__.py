"""Probability boxes: the envelope of a quantity's distribution functions over the epistemic box."""
