"""The spaCy components: they read gold labels and write predictions."""
