"""Files of records, as annotation tools export them.

A container (JSON, CSV, a sheet, Parquet) gives plain values. `shapes` turns each value into a text
with spans or into tokens with labels, so every shape works in every container.
"""
