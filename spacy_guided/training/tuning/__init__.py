"""Step 4 of `train`: early stopping, biases and thresholds, chosen by cross-validation."""
