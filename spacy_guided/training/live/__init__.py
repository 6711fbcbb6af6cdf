"""Training on the folder of `serve --learn`."""
