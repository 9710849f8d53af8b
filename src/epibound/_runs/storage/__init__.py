"""The store: journals and shards of runs, the batches that they were drawn in, and each question's decisions."""
