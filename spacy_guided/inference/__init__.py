"""From files of text to a file of labels, on one process, several, or a Dask cluster."""
