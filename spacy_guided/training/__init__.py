"""The `train` command: from data files to a config and a trained pipeline."""
