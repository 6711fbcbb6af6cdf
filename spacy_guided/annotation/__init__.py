"""Kinds of annotation, label sets, and span encodings such as BILOU."""
