"""Searches over a box, and the fresh runs that verify what they find. Every method uses these."""
