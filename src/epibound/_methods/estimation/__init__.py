"""Statistics from samples, with their intervals and warnings. Every method uses these."""
