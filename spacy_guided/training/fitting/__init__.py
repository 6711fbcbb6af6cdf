"""Step 3, fit: training a config's pipeline, in this process or in a worker."""
