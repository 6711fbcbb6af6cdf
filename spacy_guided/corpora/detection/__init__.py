"""Automatic detection of a corpus file's format and layout, which fills in its `ReadOptions`."""
