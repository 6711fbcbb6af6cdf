"""Spans as one label a token: encodings, their legal transitions, and voting."""
