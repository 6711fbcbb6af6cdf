"""Explains why each token got its label, and lists the alternatives."""
