"""The learning algorithms. Each is a thinc architecture that labels a `Batch` of tokens."""
