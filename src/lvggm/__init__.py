"""Gaussian graphical models whose precision is sparse plus low rank."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lvggm.estimator import LatentGraphicalLasso
    from lvggm.io.table_file import read_table
    from lvggm.linalg.covariance import SampleCovariance
    from lvggm.model_file import load_model, save_model
    from lvggm.preparation.transforms import transform_table
    from lvggm.report.figures.plot_charts import (
        plot_associations,
        plot_centrality,
        plot_edges,
        plot_stability,
    )
    from lvggm.report.figures.plot_maps import plot_groups, plot_map
    from lvggm.solvers.low_rank.fit import fit_low_rank
    from lvggm.solvers.nearest import nearest_covariance
    from lvggm.solvers.result import Fit
    from lvggm.solvers.sparse_low_rank.fit import fit_sparse_low_rank
    from lvggm.solvers.sparse_low_rank.path import fit_path
    from lvggm.solvers.warning import ConvergenceWarning
    from lvggm.studies.comparison import compare_groups
    from lvggm.studies.new_samples import associations, module_scores, preservation
    from lvggm.studies.stability import centrality_stability, edge_stability, self_check

__version__ = "0.5.0"
__all__ = [
    "ConvergenceWarning",
    "Fit",
    "LatentGraphicalLasso",
    "SampleCovariance",
    "associations",
    "centrality_stability",
    "compare_groups",
    "edge_stability",
    "fit_low_rank",
    "fit_path",
    "fit_sparse_low_rank",
    "load_model",
    "module_scores",
    "nearest_covariance",
    "plot_associations",
    "plot_centrality",
    "plot_edges",
    "plot_groups",
    "plot_map",
    "plot_stability",
    "preservation",
    "read_table",
    "save_model",
    "self_check",
    "transform_table",
]

# Names load on demand, because importing scikit-learn and pandas takes longer than most fits.
_HOMES = {
    "ConvergenceWarning": "solvers.warning",
    "Fit": "solvers.result",
    "LatentGraphicalLasso": "estimator",
    "SampleCovariance": "linalg.covariance",
    "associations": "studies.new_samples",
    "centrality_stability": "studies.stability",
    "compare_groups": "studies.comparison",
    "edge_stability": "studies.stability",
    "fit_low_rank": "solvers.low_rank.fit",
    "fit_path": "solvers.sparse_low_rank.path",
    "fit_sparse_low_rank": "solvers.sparse_low_rank.fit",
    "load_model": "model_file",
    "module_scores": "studies.new_samples",
    "preservation": "studies.new_samples",
    "nearest_covariance": "solvers.nearest",
    "plot_associations": "report.figures.plot_charts",
    "plot_centrality": "report.figures.plot_charts",
    "plot_edges": "report.figures.plot_charts",
    "plot_groups": "report.figures.plot_maps",
    "plot_map": "report.figures.plot_maps",
    "plot_stability": "report.figures.plot_charts",
    "read_table": "io.table_file",
    "save_model": "model_file",
    "self_check": "studies.stability",
    "transform_table": "preparation.transforms",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'lvggm' has no attribute {name!r}")
    return getattr(import_module(f"lvggm.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*globals(), *__all__]
