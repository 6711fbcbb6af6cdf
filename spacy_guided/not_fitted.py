"""The estimator's error before `fit`: ours, and scikit-learn's too where that is installed."""

from .errors import GuidedError

try:
    from sklearn.exceptions import NotFittedError as _Base
except ImportError:
    _Base = AttributeError


class NotFittedError(GuidedError, _Base):
    pass
