"""Training on a live folder, in which `serve --learn` stores its annotations."""
