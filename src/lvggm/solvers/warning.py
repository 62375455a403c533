"""The warning of every solver. It has its own module because scikit-learn is slow to import."""

from sklearn import exceptions


class ConvergenceWarning(exceptions.ConvergenceWarning):
    """A solver or a search stopped short of its goal."""
