"""Step 2 of `train`: from the data and the options to a spaCy config."""
