"""The study file: its schema, loading, expressions, and the tables it refers to."""
