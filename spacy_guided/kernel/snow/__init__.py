"""SNoW: a sparse network of Winnow separators."""
