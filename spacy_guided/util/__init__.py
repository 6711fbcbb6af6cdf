"""Plumbing that knows nothing of labels: batching, locks and worker processes."""
