"""Where pickles of `SampleCovariance` look for their class."""

from lvggm.core.covariance import SampleCovariance, nearest_covariance

__all__ = ["SampleCovariance", "nearest_covariance"]
