"""Data behind columns, which is gathered once and saved inside the model."""
