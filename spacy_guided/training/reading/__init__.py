"""Step 1, read: the gold Docs, their language and tokenizer, and the term lists."""
