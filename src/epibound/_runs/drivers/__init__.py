"""Calling a model: the workers, the two kinds of driver, and the files that a program reads and writes."""
