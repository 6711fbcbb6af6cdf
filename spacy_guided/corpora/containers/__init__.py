"""From bytes to rows and values, each with its place. They know nothing of labels."""
