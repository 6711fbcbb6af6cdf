"""Revision learning: an HMM, and the walk along which SVMs revise it."""
