"""Guided-learning taggers, entity recognisers and chunkers for spaCy."""

from .errors import GuidedError

__all__ = ["GuidedError"]
