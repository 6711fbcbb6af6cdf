"""The `audit` command, which finds the gold labels that are most likely to be wrong."""
