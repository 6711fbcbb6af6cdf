"""The factories and registered functions, which spaCy finds by entry point.

spaCy imports these modules for every pipeline, so they must be quick and must not fail, even in a
checkout whose kernel is not built. They import the rest of the package late.
"""
