"""Word vectors, boiled down in training to a few small numbers for each word."""
