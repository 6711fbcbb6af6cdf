"""Features from word vectors, which training reduces to a few categorical values per word."""
