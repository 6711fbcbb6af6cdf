"""`--unlabelled`: a fine-tuned encoder labels raw text, and our pipeline learns from that too."""
