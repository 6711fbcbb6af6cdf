"""`select-features`: a greedy search for better feature templates (Gesmundo, section 3)."""
