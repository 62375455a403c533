"""Gaussian graphical models whose precision is sparse plus low rank."""

from importlib import import_module
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from lvggm.covariance import SampleCovariance, nearest_covariance
from lvggm.low_rank.fit import fit_low_rank
from lvggm.result import ConvergenceWarning, Fit
from lvggm.sparse_low_rank.fit import fit_sparse_low_rank
from lvggm.sparse_low_rank.path import fit_path

if TYPE_CHECKING:
    from lvggm.estimator import LatentGraphicalLasso
    from lvggm.model_file import load_model, save_model
    from lvggm.stability import edge_stability

__version__ = version("lvggm")
__all__ = [
    "ConvergenceWarning",
    "Fit",
    "LatentGraphicalLasso",
    "SampleCovariance",
    "edge_stability",
    "fit_low_rank",
    "fit_path",
    "fit_sparse_low_rank",
    "load_model",
    "nearest_covariance",
    "save_model",
]

# These need scikit-learn and pandas, whose import takes longer than most fits.
_ON_DEMAND = {"LatentGraphicalLasso": "estimator", "edge_stability": "stability"}
_ON_DEMAND |= {"load_model": "model_file", "save_model": "model_file"}


def __getattr__(name: str) -> Any:
    if name not in _ON_DEMAND:
        raise AttributeError(f"module 'lvggm' has no attribute {name!r}")
    return getattr(import_module(f"lvggm.{_ON_DEMAND[name]}"), name)
