"""The papers' experiments, repeated on our corpora."""
