"""`serve`: a pipeline over HTTP, which can learn from Label Studio as people annotate."""
