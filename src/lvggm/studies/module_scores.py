"""A score for each module. `values` are the model's standardised variables (n × p)."""

import numpy as np
import pandas as pd
import scipy.sparse as sp

from lvggm.fitting.applying import predictor
from lvggm.fitting.result import Result
from lvggm.linalg import Array
from lvggm.linalg.gram import squared_norms
from lvggm.linalg.root import symmetric_lu

_ITERATIONS = 30


def module_scores(result: Result, values: Array, modules: Array) -> pd.DataFrame:
    """Return each module's first principal component under the model, as WGCNA's eigengene.

    Its weights, its mean of 0 and its variance of 1 are the model's, so a sample's score does not
    depend on the others, and a shift of a whole cohort shows.
    """
    labels, members = np.unique(modules[modules > 0]), np.flatnonzero(modules > 0)
    if not len(labels):
        return pd.DataFrame(index=range(len(values)))
    which, loadings = np.searchsorted(labels, modules[members]), result.loadings[members]
    sums = sp.csr_array((np.ones(len(which)), (which, np.arange(len(which)))))
    sparse = predictor(result).sparse[members][:, members].tocoo()
    sparse.data *= which[sparse.row] == which[sparse.col]
    factors = symmetric_lu(sp.csr_array(sparse))
    # Power iteration on all modules at once. The start is each one's leading variable.
    strengths = pd.Series(squared_norms(loadings) + sparse.diagonal())
    weights = 1.0 * np.isin(np.arange(len(which)), strengths.groupby(which).idxmax())
    for _ in range(_ITERATIONS):
        common = np.vecdot(loadings, (sums @ (loadings * weights[:, None]))[which])
        image = factors.solve(weights) + common
        variances = sums @ (weights * image)
        weights = image / np.sqrt(sums @ image**2)[which]
    weights *= (np.where(sums @ weights < 0, -1, 1) / np.sqrt(variances))[which]
    scores = sums @ (values[:, members] * weights).T
    return pd.DataFrame(scores.T, columns=[f"module_{label}" for label in labels])


def memberships(values: Array, modules: Array, scores: pd.DataFrame) -> Array:
    """Return each variable's correlation with its module's score, or NaN if it has none."""
    own = np.vstack([np.full(len(values), np.nan), unit_rows(scores.to_numpy())])
    return np.vecdot(unit_rows(values), own[modules])


def unit_rows(values: Array) -> Array:
    """Return the variables in rows, centred and of unit length, with zero where missing."""
    means = np.nansum(values, axis=0) / np.maximum(np.sum(~np.isnan(values), axis=0), 1)
    rows = np.nan_to_num((values - means).T)
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    return rows / np.where(lengths > 1e-9, lengths, np.inf)
