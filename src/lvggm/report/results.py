"""A fitted model with its origin, as the tables that every output draws on."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from lvggm import __version__
from lvggm.comparison import Comparison
from lvggm.estimator import LatentGraphicalLasso
from lvggm.inference.studies import annotations
from lvggm.inference.studies.associations import Association, associations
from lvggm.inference.studies.checking import Check
from lvggm.io.loaded import Loaded
from lvggm.io.remarks import Remarks
from lvggm.io.request import Request
from lvggm.linalg import Array
from lvggm.linalg.rotation import varimax
from lvggm.report import network
from lvggm.report.maps.figure import Drawn
from lvggm.report.naming import known_names

_RESERVED = r"(?i)con|prn|aux|nul|com\d|lpt\d"  # Windows has no folders of these names.


@dataclass
class Results:
    source: str
    model: LatentGraphicalLasso
    loaded: Loaded
    request: Request
    remarks: Remarks
    comparison: Comparison | None = None
    check: Check | None = None
    command: str = ""

    @property
    def _hidden(self) -> list[str]:
        return [f"hidden_{number + 1}" for number in range(self.model.rank_)]

    @property
    def is_converged(self) -> bool:
        own = self.model.status_ in ("converged", "heywood")
        return own and all(group.is_converged for group in self.groups.values())

    @property
    def is_serial(self) -> bool:
        said = self.remarks.warnings + self.remarks.notes
        return bool(self.request.time) or any("serial dependence" in text for text in said)

    @cached_property
    def groups(self) -> dict[str, "Results"]:
        models = self.comparison.models if self.comparison else {}
        return {
            label: replace(
                self,
                source=f"{self.source}, {self.request.group} = {self.group_names[label]}",
                model=model,
                loaded=self.loaded.of_group(label),
                comparison=None,
                check=None,
            )
            for label, model in models.items()
        }

    @cached_property
    def group_names(self) -> dict[str, str]:
        known = self.remarks.value_labels.get(self.request.group or "", {})
        return {
            label: known.get(label, label)
            for label in (self.comparison.models if self.comparison else [])
        }

    def known_of_samples(self, column: str) -> pd.Series:
        values, known = self.loaded.samples[column], self.remarks.value_labels.get(column, {})
        return values if is_numeric_dtype(values) else values.astype(object).replace(known)

    @cached_property
    def folders(self) -> dict[str, str]:
        """A safe and distinct name for each group's folder."""
        names: dict[str, str] = {}
        for label in self.groups:
            name = re.sub(r"[^\w-]+", "_", label)[:60] or "_"
            while name.lower() in map(str.lower, names.values()) or re.fullmatch(_RESERVED, name):
                name += "_"
            names[label] = name
        return names

    @cached_property
    def edges(self) -> pd.DataFrame:
        return self.model.edges_

    @cached_property
    def tested_edges(self) -> pd.DataFrame:
        """The edges with their tests, which are NaN after a penalised fit."""
        return self.edges.merge(
            self.model.edge_tests_.drop(columns="partial_correlation"), how="left"
        )

    @cached_property
    def variables(self) -> pd.DataFrame:
        return network.describe(self.edges, self.model.modules_, self.loaded.variables)

    @cached_property
    def loadings(self) -> pd.DataFrame:
        return pd.DataFrame(self.model.loadings_, self.variables.index, self._hidden)

    @cached_property
    def scores(self) -> pd.DataFrame:
        if self.request.covariance:
            return pd.DataFrame(index=pd.Index([], name="sample"), columns=self._hidden)
        table = self.loaded.table
        values = self.model.transform(table, self.loaded.pooled_covariates)
        return pd.DataFrame(values, table.index.rename("sample"), self._hidden)

    @cached_property
    def rotated(self) -> pd.DataFrame:
        return self._turned(self.loadings)

    @cached_property
    def rotated_scores(self) -> pd.DataFrame:
        return self._turned(self.scores)

    @cached_property
    def _rotation(self) -> Array:
        return varimax(self.model.loadings_)

    def _turned(self, table: pd.DataFrame) -> pd.DataFrame:
        names = [name.replace("hidden", "rotated") for name in table]
        return pd.DataFrame(table.to_numpy(float) @ self._rotation, table.index, names)

    @cached_property
    def followed(self) -> list[Association]:
        return self._followed(self.scores)

    @cached_property
    def rotated_followed(self) -> list[Association]:
        return self._followed(self.rotated_scores)

    def _followed(self, scores: pd.DataFrame) -> list[Association]:
        """What the hidden variables follow, at a corrected p-value of 0.05."""
        if not scores.size:
            return []
        found = associations(scores, self.loaded.samples, self.loaded.subjects, self.is_serial)
        found = [one for one in found if one.p_value <= 0.05]
        return sorted(found, key=lambda one: list(scores).index(one.hidden))

    @cached_property
    def names(self) -> pd.Series:
        return known_names(self.loaded.variables, self.remarks.titles)

    @cached_property
    def classes(self) -> pd.DataFrame:
        return annotations.classes(self.variables.iloc[:, 3:])

    @cached_property
    def enrichment(self) -> pd.DataFrame:
        """What each module is rich in, among the variables of all modules."""
        modules = self.variables.module.to_numpy()
        return annotations.enrichment(modules, self.classes, modules > 0)

    @cached_property
    def hidden_titles(self) -> dict[str, str]:
        """The class that each rotated hidden variable is rich in, where there is one."""
        leaders = annotations.leaders(self.rotated.to_numpy())
        found = annotations.names(annotations.enrichment(leaders, self.classes, leaders >= 0))
        return {f"rotated_{number}": title for number, title in found.items()}

    @cached_property
    def drawn(self) -> Drawn:
        modules, known = self.variables.module.to_numpy(), annotations.names(self.enrichment)
        tables = self.variables.table if self.request.join else None
        return Drawn.of(self.model, modules, self.names.tolist(), known, tables)

    @cached_property
    def summary(self) -> dict[str, Any]:
        model, table, comparison = self.model, self.loaded.table, self.comparison
        result = {
            "format_version": 1,
            "lvggm_version": __version__,
            "source": self.source,
            "n_samples": self.request.n_samples or len(table),
            "n_variables": model.n_features_in_,
            "rank": model.rank_,
            "n_edges": len(self.edges),
            "n_modules": int(self.variables.module.max()),
            "rival_rank": model.rival_rank_,
            "alpha": model.alpha_,
            "fdr": model.fdr if model._is_tested else None,
            "status": model.status_,
            "heywood": model.feature_names_in_[model.heywood_].tolist(),
            "transforms": list(self.request.transform),
            "margins": model.margins,
            "dropped": self.remarks.dropped,
            "n_filled": int(table.isna().to_numpy().sum()),
            "notes": self.remarks.notes,
            "warnings": self.remarks.warnings,
            "command": self.command,
            "rotated_names": self.hidden_titles,
            "rotated_follows": [one._asdict() for one in self.rotated_followed],
            "follows": [one._asdict() for one in self.followed],
            "enrichment": self.enrichment.to_dict("records"),
        }
        if self.check is not None:
            plain = {key: np.asarray(value).tolist() for key, value in vars(self.check).items()}
            result["check"] = plain | ({} if self.check.n_repeated else {"edge_agreement": None})
        if self.request.join:
            result["joined"] = [
                {"source": Path(file).name, "transforms": steps}
                for file, *steps in self.request.join
            ]
        if self.request.time:
            result["n_lagged_edges"] = len(model.lagged_edges_)
        if comparison is not None:
            result["tests"] = dict(comparison.tests.iloc[:, :2].to_numpy().tolist())
            result |= {"groups": self.folders, "p_value": comparison.p_value}
            result["n_differences"] = len(comparison.differences)
        return result

    def headline(self) -> str:
        model, rank, edges = self.model, self.model.rank_, len(self.edges)
        origin = "the network was given" if model.alpha_ is None else f"alpha {model.alpha_:.3g}"
        origin = f"false discovery rate {model.fdr:g}" if model._is_tested else origin
        lines = [
            f"Found {rank} hidden variable{'s' * (rank != 1)} and {edges} edge{'s' * (edges != 1)} "
            f"({origin}; status: {model.status_})."
        ]
        lines += [
            f"{one.hidden} follows {one.column} (effect {one.effect:.2f}, p = {one.p_value:.1g})."
            for one in self.followed[:5]
        ]
        lines += [
            f"{key} is rich in {title}." for key, title in list(self.hidden_titles.items())[:5]
        ]
        if len(lagged := model.lagged_edges_):
            own = (lagged.source == lagged.target).sum()
            lines.append(
                f"Lagged effects: {len(lagged) - own} on other variables, and {own} of a variable "
                "on itself."
            )
        if self.comparison is not None:
            lines.append(
                f"Pairs that differ between the groups: {len(self.comparison.differences)}. "
                f"That they have one network has p = {self.comparison.p_value:.2g}."
            )
        return "\n".join(lines + [str(self.check)] * (self.check is not None))
