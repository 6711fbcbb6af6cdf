"""Greedy search for better templates (Gesmundo, section 3)."""
