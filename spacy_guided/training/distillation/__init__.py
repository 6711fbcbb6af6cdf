"""Distillation for `--unlabelled`: a fine-tuned encoder labels raw text for our pipeline."""
