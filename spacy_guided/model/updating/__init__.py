"""From Examples to gold labels, in the forms that a labeller will meet in use."""
