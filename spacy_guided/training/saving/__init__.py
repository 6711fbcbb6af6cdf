"""Step 6, save: the output folder and the wheel."""
