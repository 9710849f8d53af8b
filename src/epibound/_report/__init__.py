"""Figures, the HTML page and the terminal summary, from result files alone."""
