"""Which inputs matter: Sobol indices and correlations."""
