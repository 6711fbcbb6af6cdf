"""Readers that turn rows and JSON values into sentences, following `ReadOptions` exactly."""
