"""The model file, packed arrays, and writing a file whole or not at all."""
