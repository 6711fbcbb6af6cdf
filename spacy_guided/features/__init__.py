"""Feature extraction: per-token columns of hashes, and the templates that combine them."""
