"""The `serve` command: an HTTP server for a pipeline, which can retrain on new annotations."""
