"""Which inputs matter: Sobol indices and correlations, and what narrowing or fixing an unknown would change."""
