"""Reading and writing files: saved models, archives, caches and `serve --learn`'s folder."""
