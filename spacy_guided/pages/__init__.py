"""The HTML pages of explanations and reports."""
