"""Designs that meet their constraints in the worst case."""
