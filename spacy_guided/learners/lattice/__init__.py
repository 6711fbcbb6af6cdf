"""Segments and tags text that has no spaces, by revision learning over a word lattice."""
