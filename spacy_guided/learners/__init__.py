"""The learners. Each is a thinc architecture that labels a `Batch`."""
