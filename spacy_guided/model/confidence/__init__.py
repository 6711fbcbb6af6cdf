"""Estimating the probability that a predicted label is correct, from its scores in the search."""
