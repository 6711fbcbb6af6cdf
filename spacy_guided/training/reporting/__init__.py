"""Step 5, report: what `train` prints, its warnings about the data, and its scores."""
