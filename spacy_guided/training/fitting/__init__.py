"""Step 3 of `train`: training a config's pipeline, in this process or in a worker."""
