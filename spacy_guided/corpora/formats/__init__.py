"""Readers that turn rows and values into sentences as the options say, guessing nothing."""
