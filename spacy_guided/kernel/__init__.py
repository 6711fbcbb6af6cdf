"""The compiled hot loops. Arrays go in and come out; nothing here knows spaCy. Private."""
