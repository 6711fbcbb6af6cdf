"""Updating a `SequenceModel` from Examples: alignment of gold labels, and data augmentation."""
