"""Designs of points, the batches drawn with them, and their densities."""
