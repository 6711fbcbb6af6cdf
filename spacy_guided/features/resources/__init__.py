"""The data behind feature columns, such as clusters. It is built once and saved in the model."""
