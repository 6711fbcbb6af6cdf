"""One module a format. `choice` picks the reader for a file."""
