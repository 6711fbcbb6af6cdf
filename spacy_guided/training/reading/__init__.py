"""Step 1 of `train`: reading the gold Docs and term lists, and choosing the tokenizer."""
