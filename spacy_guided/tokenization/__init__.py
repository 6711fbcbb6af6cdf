"""Tokenizers, word normalization, detokenization, and the alignment of two tokenisations."""
