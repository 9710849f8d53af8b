"""Model drivers, the graph of models, the parallel evaluator and the store of finished runs."""
