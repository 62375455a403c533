"""Gaussian graphical models whose precision is sparse plus low rank."""

from importlib.metadata import version

from lvggm.covariance import SampleCovariance, nearest_covariance
from lvggm.low_rank.fit import fit_low_rank
from lvggm.result import ConvergenceWarning, Fit

__version__ = version("lvggm")
__all__ = ["ConvergenceWarning", "Fit", "SampleCovariance", "fit_low_rank", "nearest_covariance"]
