"""What is known of each input, before any model is run."""
