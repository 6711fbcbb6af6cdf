"""Segmenting and tagging text that has no spaces, by revision learning over a lattice."""
