"""General utilities with no NLP logic: batching, locks and worker processes."""
