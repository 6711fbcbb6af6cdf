"""From files to a config and a pipeline."""
