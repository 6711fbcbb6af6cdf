"""Step 4, tune: early stopping, biases and thresholds, chosen by cross-validation."""
