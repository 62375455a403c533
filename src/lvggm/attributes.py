"""What a fitted estimator shows. Each is built on demand from what it stores."""

import numpy as np
import pandas as pd
import scipy.sparse as sp

from lvggm.core.memory import check_dense_fits
from lvggm.inference.estimate import LAG_COLUMNS, TEST_COLUMNS
from lvggm.inference.selection.modules import modules
from lvggm.inference.studies import centrality
from lvggm.linalg import Array
from lvggm.linalg.gram import gram, squared_norms
from lvggm.linalg.rotation import varimax


class Attributes:
    n_features_in_: int
    n_samples_: int
    rival_rank_: int | None
    sparse_: sp.csr_array
    factor_: Array
    loadings_: Array
    scale_: Array
    _labels: Array | None
    _pairs: Array
    _tests: Array
    _intervals: Array
    _lagged: tuple[Array, Array]
    _rival: tuple[Array, Array]

    @property
    def precision_(self) -> Array:
        check_dense_fits(self.n_features_in_, 2, "The dense precision")
        result = self.sparse_.toarray()
        result -= gram(self.factor_)
        return result

    @property
    def covariance_(self) -> Array:
        check_dense_fits(self.n_features_in_, 5, "The dense covariance")
        units = np.outer(self.scale_, self.scale_)
        inverse = np.linalg.inv(self.precision_ * units)
        return (inverse + inverse.T) / 2 * units

    @property
    def partial_correlation_(self) -> sp.csr_array:
        """Correlations given all other variables, the hidden ones too. The diagonal is 1."""
        scale = sp.diags_array(self.sparse_.diagonal() ** -0.5)
        result = sp.csr_array(-(scale @ self.sparse_ @ scale))
        result.setdiag(1)
        return result

    @property
    def edges_(self) -> pd.DataFrame:
        """The columns source, target and partial_correlation, strongest first."""
        upper, names = sp.triu(self.partial_correlation_, 1, format="coo"), self._names
        order = np.lexsort((upper.col, upper.row, -np.abs(upper.data)))
        ends = {"source": names[upper.row[order]], "target": names[upper.col[order]]}
        return pd.DataFrame({**ends, "partial_correlation": upper.data[order]})

    @property
    def edge_tests_(self) -> pd.DataFrame:
        """Every edge and the next pairs, the best evidence first. A penalised fit has none."""
        return self._pairs_table(self._pairs, self._tests, TEST_COLUMNS)

    @property
    def lagged_edges_(self) -> pd.DataFrame:
        """The effects of a source on a target one step later, clearest first. It needs times."""
        return self._pairs_table(*self._lagged, LAG_COLUMNS)

    def _pairs_table(self, pairs: Array, values: Array, columns: list[str]) -> pd.DataFrame:
        source, target = self._names[pairs.T]
        numbers = dict(zip(columns, values.T, strict=True))
        return pd.DataFrame({"source": source, "target": target, **numbers})

    @property
    def centrality_(self) -> pd.DataFrame:
        """Each variable's strength and expected influence, with intervals, and predictability."""
        precisions = (self.sparse_.diagonal() - squared_norms(self.factor_)) * self.scale_**2
        return centrality.table(self.partial_correlation_, self._intervals, precisions, self._names)

    @property
    def rotated_loadings_(self) -> Array:
        """`loadings_` turned by varimax, so that each hidden variable moves few variables."""
        return self.loadings_ @ varimax(self.loadings_)

    @property
    def modules_(self) -> Array:
        """A label for each variable: from 1 by the size of its module, and 0 for none."""
        if len(self._pairs):
            links = self._pairs, self._tests[:, 0], self._tests[:, -1]
        else:
            upper = sp.triu(self.partial_correlation_, 1, format="coo")
            links = np.c_[upper.row, upper.col], upper.data, np.zeros(upper.nnz)
        return modules(self.loadings_, self.n_samples_, *links)

    @property
    def readings_(self) -> pd.DataFrame:
        """The edges beside those at `rival_rank_`: source, target, chosen, rival and shared.

        A reading that lacks the edge has a partial correlation of 0. Without a rival it is empty.
        """
        pairs, weights = self._rival
        source, target = self._names[pairs.T]
        rival = pd.DataFrame({"source": source, "target": target, "rival": weights})
        own = self.edges_.rename(columns={"partial_correlation": "chosen"})
        table = own[: 0 if self.rival_rank_ is None else None].merge(rival, how="outer")
        table = table.fillna({"chosen": 0, "rival": 0})
        table["shared"] = (table.chosen != 0) & (table.rival != 0)
        order = np.lexsort((-table.chosen.abs() - table.rival.abs(), ~table.shared))
        return table.iloc[order].reset_index(drop=True)

    @property
    def _names(self) -> Array:
        if self._labels is not None:
            return self._labels
        return getattr(self, "feature_names_in_", np.arange(self.n_features_in_))
