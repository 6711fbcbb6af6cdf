"""Readers that turn bytes into rows and values with their places, and know nothing of labels."""
