"""The spaCy components, which read gold labels from Docs and write predictions to them."""
