"""Revision learning: an HMM, and the right-to-left decoder in which SVMs revise its ranking."""
