"""The one surrogate: for each model output, whichever regression predicts held-out runs best."""
