"""What decides a model's results, and so whether a stored run is still its own."""
