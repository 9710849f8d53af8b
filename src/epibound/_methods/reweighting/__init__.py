"""Stored runs, weighted to stand for other distributions than those they were drawn from."""
