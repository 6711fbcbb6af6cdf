"""Step 6 of `train`: writing the output folder and the wheel."""
