"""What passes between coupled models."""
