"""The error for using `GuidedLabeller` before `fit`. Importing this imports scikit-learn."""

from .errors import GuidedError

try:
    from sklearn.exceptions import NotFittedError as _Base
except ImportError:
    _Base = AttributeError


class NotFittedError(GuidedError, _Base):
    """Raised before `fit`. It is also scikit-learn's `NotFittedError`, if that is installed."""
