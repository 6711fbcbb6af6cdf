"""The `label` command: label files of text in one process, several, or a Dask cluster."""
