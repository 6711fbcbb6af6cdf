"""The two ends of prediction: a batch of texts keeps its annotation in Docs, or in plain arrays."""
