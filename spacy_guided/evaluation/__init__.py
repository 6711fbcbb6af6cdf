"""The scores and errors of a whole pipeline."""
