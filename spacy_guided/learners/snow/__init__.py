"""SNoW (Roth and Zelenko 1998): a sparse network of Winnow separators, one for each tag."""
