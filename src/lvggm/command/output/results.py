"""A fitted model with its origin, as the tables that every output draws on."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from lvggm import __version__
from lvggm.command.remarks import Remarks
from lvggm.estimator import LatentGraphicalLasso


@dataclass
class Results:
    """`samples` is None if the source held a covariance."""

    source: str
    model: LatentGraphicalLasso
    samples: pd.DataFrame | None
    transforms: Sequence[str]
    remarks: Remarks

    @property
    def _hidden(self) -> list[str]:
        return [f"hidden_{number + 1}" for number in range(self.model.rank_)]

    @cached_property
    def edges(self) -> pd.DataFrame:
        return self.model.edges_

    @cached_property
    def loadings(self) -> pd.DataFrame:
        names = pd.Index(self.model.feature_names_in_, name="variable")
        return pd.DataFrame(self.model.loadings_, names, self._hidden)

    @cached_property
    def scores(self) -> pd.DataFrame:
        if self.samples is None:
            return pd.DataFrame(index=pd.Index([], name="sample"), columns=self._hidden)
        names = self.samples.index.rename("sample")
        return pd.DataFrame(self.model.transform(self.samples), names, self._hidden)

    def summary(self) -> dict[str, Any]:
        model = self.model
        holes = 0 if self.samples is None else int(self.samples.isna().to_numpy().sum())
        return {
            "format_version": 1,
            "lvggm_version": __version__,
            "source": self.source,
            "n_samples": model.n_samples_ if self.samples is None else len(self.samples),
            "n_variables": model.n_features_in_,
            "rank": model.rank_,
            "n_edges": len(self.edges),
            "alpha": model.alpha_,
            "fdr": model.fdr if model._is_tested else None,
            "status": model.status_,
            "heywood": model.feature_names_in_[model.heywood_].tolist(),
            "transforms": list(self.transforms),
            "dropped": self.remarks.dropped,
            "n_filled": holes,
            "notes": self.remarks.notes,
            "warnings": self.remarks.warnings,
        }

    def headline(self) -> str:
        rank, edges, alpha = self.model.rank_, len(self.edges), self.model.alpha_
        origin = "the network was given" if alpha is None else f"alpha {alpha:.3g}"
        origin = f"false discovery rate {self.model.fdr:g}" if self.model._is_tested else origin
        return (
            f"Found {rank} hidden variable{'s' * (rank != 1)} and {edges} edge{'s' * (edges != 1)} "
            f"({origin}; status: {self.model.status_})."
        )
