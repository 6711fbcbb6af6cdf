"""Explanations of single decisions, and reports of a pipeline's errors."""
