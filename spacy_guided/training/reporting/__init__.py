"""Step 5 of `train`: its printed messages, its warnings about the data, and its scores."""
