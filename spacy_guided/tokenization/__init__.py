"""Tokens and their text: spellings, spacing, and two tokenisations of one text."""
