"""Readers that turn files into numbered lines, rows and values, without interpreting labels."""
