"""Why one token got its label, and how sure that label is."""
