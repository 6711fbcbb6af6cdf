"""Step 2, plan: from the data and the options to a spaCy config."""
