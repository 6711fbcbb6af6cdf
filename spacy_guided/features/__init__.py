"""From Docs to columns of hashes, and the templates that combine them."""
