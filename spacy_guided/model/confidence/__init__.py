"""How likely a label is to be right, from the leads that it had in the search."""
