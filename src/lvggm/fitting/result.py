"""Everything that a fit found. docs/library.md describes the attributes."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse as sp

from lvggm.diagnostics import COLUMN_KINDS, Diagnostic, left_out
from lvggm.fitting import centrality
from lvggm.fitting.modules import coarse_modules, modules
from lvggm.linalg import Array
from lvggm.linalg.gram import gram, squared_norms
from lvggm.linalg.memory import check_dense_fits
from lvggm.linalg.rotation import varimax
from lvggm.network.listed import ListedPairs
from lvggm.preparation.lists import STATUSES
from lvggm.preparation.options import Options
from lvggm.preparation.recipe import Recipe

PATH_COLUMNS = {"alpha": float, "rank": int, "n_edges": int, "score": float}
TEST_COLUMNS = ["partial_correlation", "low", "high", "p_value", "q_value", "unconditioned"]
LAG_COLUMNS = ["coefficient", *TEST_COLUMNS[1:-1]]
_NO_PAIRS = np.empty((0, 2), int)


class Structure(NamedTuple):
    """How the variables group. It is stored, so that a later release reports the same."""

    rotation: Array
    modules: Array
    coarse_modules: Array


@dataclass(frozen=True, eq=False)
class Result:
    """The precision is `sparse − factor @ factor.T`, and `loadings` are in units of `scale`.

    The estimator shows each member with a trailing underscore, and model.npz stores each field
    under its name. A new field needs a default, which older models then get.
    """

    location: Array
    scale: Array
    sparse: sp.csr_array
    factor: Array
    loadings: Array
    spectrum: Array
    n_samples: int
    n_effective: float
    alpha: float | None
    path_rows: Array  # PATH_COLUMNS
    status: str
    n_iter: int
    heywood: Array
    diagnostics: tuple[Diagnostic, ...] = ()
    test_pairs: Array = field(default_factory=_NO_PAIRS.copy)
    tests: Array = field(default_factory=lambda: np.empty((0, len(TEST_COLUMNS))))
    lagged_pairs: Array = field(default_factory=_NO_PAIRS.copy)
    lagged_values: Array = field(default_factory=lambda: np.empty((0, len(LAG_COLUMNS))))
    centrality_intervals: Array = field(default_factory=lambda: np.empty((0, 4)))
    rival_rank: int | None = None
    rival_pairs: Array = field(default_factory=_NO_PAIRS.copy)
    rival_weights: Array = field(default_factory=lambda: np.empty(0))
    shift: Array | None = None  # As in `Samples`.
    predictability: Array = field(default_factory=lambda: np.empty(0))  # NaN if the model's holds.
    # What was fitted, and how to treat new samples alike.
    names: Array = field(default_factory=lambda: np.empty(0))
    has_text_names: bool = False
    listed_pairs: Array = field(default_factory=lambda: np.empty(0, int))  # As in `ListedPairs`.
    listed_status: Array = field(default_factory=lambda: np.empty(0, np.int8))
    recipe: Recipe = field(default_factory=Recipe)
    stored_structure: Structure | None = None  # From a file. A new fit computes it on demand.
    options: Options = field(default_factory=Options)

    @property
    def n_features_in(self) -> int:
        return len(self.scale)

    @property
    def rank(self) -> int:
        return self.loadings.shape[1]

    @property
    def is_named(self) -> bool:
        return self.names.tolist() != list(range(self.n_features_in))

    @property
    def is_fitted(self) -> Array:
        """False for a column that was left out. It keeps its place, without edges or loadings."""
        names = pd.Index(self.names.tolist(), tupleize_cols=False)
        return ~names.isin(left_out(self.diagnostics, COLUMN_KINDS))

    @property
    def hidden_names(self) -> list[str]:
        """The names of the rotated hidden variables, which are those that people read."""
        return [f"rotated_{number + 1}" for number in range(self.rank)]

    @property
    def notes(self) -> list[str]:
        return [one.text for one in self.diagnostics if one.level == "note"]

    def found(self, *codes: str) -> list[Diagnostic]:
        return [one for one in self.diagnostics if one.code in codes]

    @property
    def path(self) -> pd.DataFrame:
        return pd.DataFrame(self.path_rows, columns=list(PATH_COLUMNS)).astype(PATH_COLUMNS)

    @property
    def precision(self) -> Array:
        check_dense_fits(self.n_features_in, 2, "The dense precision")
        result = self.sparse.toarray()
        result -= gram(self.factor)
        return result

    @property
    def covariance(self) -> Array:
        check_dense_fits(self.n_features_in, 5, "The dense covariance")
        units = np.outer(self.scale, self.scale)
        inverse = np.linalg.inv(self.precision * units)
        return (inverse + inverse.T) / 2 * units

    @property
    def partial_correlation(self) -> sp.csr_array:
        """Correlations given all other variables, the hidden ones too. The diagonal is 1."""
        scale = sp.diags_array(self.sparse.diagonal() ** -0.5)
        result = sp.csr_array(-(scale @ self.sparse @ scale))
        result.setdiag(1)
        return result

    @property
    def edges(self) -> pd.DataFrame:
        """The columns source, target and partial_correlation, strongest first."""
        upper, names = sp.triu(self.partial_correlation, 1, format="coo"), self.names
        order = np.lexsort((upper.col, upper.row, -np.abs(upper.data)))
        ends = {"source": names[upper.row[order]], "target": names[upper.col[order]]}
        return pd.DataFrame({**ends, "partial_correlation": upper.data[order]})

    @property
    def edge_tests(self) -> pd.DataFrame:
        """Every edge and the next pairs, the best evidence first. A penalised fit has none."""
        table = self._pairs_table(self.test_pairs, self.tests, TEST_COLUMNS)
        if len(self.listed_pairs):
            table["prior"] = STATUSES[self.listed.of(self.test_pairs @ [self.n_features_in, 1])]
        return table

    def tested(self, column: str) -> Array:
        return self.tests[:, TEST_COLUMNS.index(column)]

    @property
    def listed(self) -> ListedPairs:
        return ListedPairs(self.listed_pairs, self.listed_status, self.options.is_listed)

    @property
    def lagged_tests(self) -> pd.DataFrame:
        """The effect of each source on each target one step later, clearest first, given times."""
        return self._pairs_table(self.lagged_pairs, self.lagged_values, LAG_COLUMNS)

    @property
    def lagged_edges(self) -> pd.DataFrame:
        tests = self.lagged_tests
        return tests[tests.q_value <= self.options.fdr]

    def _pairs_table(self, pairs: Array, values: Array, columns: list[str]) -> pd.DataFrame:
        source, target = self.names[pairs.T]
        numbers = dict(zip(columns, values.T, strict=True))
        return pd.DataFrame({"source": source, "target": target, **numbers})

    @property
    def centrality(self) -> pd.DataFrame:
        return self.centrality_across(self.modules)

    def centrality_across(self, communities: Array) -> pd.DataFrame:
        """Each variable's sums of edges, and the shares of its variance that are explained.

        The bridges cross `communities`, which are numbered from 1, with 0 for none.
        """
        correlations = self.partial_correlation
        table = centrality.table(correlations, self.centrality_intervals, self.names)
        precisions = (self.sparse.diagonal() - squared_norms(self.factor)) * self.scale**2
        own = self.predictability if len(self.predictability) else np.nan
        return table.assign(
            predictability=np.maximum(np.where(np.isnan(own), 1 - 1 / precisions, own), 0),
            hidden_share=np.minimum(squared_norms(self.loadings), 1),
            **centrality.bridges(correlations, communities),
        )

    @cached_property
    def rotation(self) -> Array:
        stored = self.stored_structure
        return varimax(self.loadings) if stored is None else stored.rotation

    @property
    def rotated_loadings(self) -> Array:
        """`loadings` turned by varimax, so that each hidden variable moves few variables."""
        return self.loadings @ self.rotation

    @property
    def modules(self) -> Array:
        """A label for each variable: from 1 by the size of its module, and 0 for none."""
        return self.structure.modules.copy()

    @cached_property
    def structure(self) -> Structure:
        if self.stored_structure is not None:
            return self.stored_structure
        links: tuple[Array, ...]
        if len(self.test_pairs):
            is_edge = self.sparse[tuple(self.test_pairs.T)] != 0
            q_values = np.minimum(self.tested("q_value"), np.where(is_edge, self.options.fdr, 1))
            links = self.test_pairs, self.tested("partial_correlation"), q_values, is_edge
        else:
            upper = sp.triu(self.partial_correlation, 1, format="coo")
            links = np.c_[upper.row, upper.col], upper.data, np.zeros(upper.nnz), upper.data != 0
        for copies in self.found("copies"):  # Each belongs with the column that stands for it.
            ones = np.ones(len(pairs := np.array(copies.values["places"])))
            more = pairs, ones, 0 * ones, ones > 0
            links = tuple(map(np.concatenate, zip(links, more, strict=True)))
        fine = modules(self.loadings, self.n_samples, *links)
        coarse = coarse_modules(fine, self.rotated_loadings, self.n_samples)
        return Structure(self.rotation, fine, coarse)

    @property
    def coarse_modules(self) -> Array:
        """A few large modules, each a union of `modules`, labelled in the same way."""
        return self.structure.coarse_modules.copy()

    @property
    def readings(self) -> pd.DataFrame:
        """The edges beside those at `rival_rank`: source, target, chosen, rival and shared.

        A model that lacks the edge has a partial correlation of 0. Without a runner-up it is empty.
        """
        source, target = self.names[self.rival_pairs.T]
        rival = pd.DataFrame({"source": source, "target": target, "rival": self.rival_weights})
        own = self.edges.rename(columns={"partial_correlation": "chosen"})
        table = own[: 0 if self.rival_rank is None else None].merge(rival, how="outer")
        table = table.fillna({"chosen": 0, "rival": 0})
        table["shared"] = (table.chosen != 0) & (table.rival != 0)
        order = np.lexsort((-table.chosen.abs() - table.rival.abs(), ~table.shared))
        return table.iloc[order].reset_index(drop=True)
