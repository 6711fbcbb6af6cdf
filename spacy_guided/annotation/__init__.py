"""Label sets, and spans as one label a token: encodings, legal transitions and voting."""
