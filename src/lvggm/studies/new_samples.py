"""Take a fitted model's modules to samples, its own or new ones."""

from typing import Any

import numpy as np
import pandas as pd

from lvggm.estimator import LatentGraphicalLasso, given_samples
from lvggm.fitting.applying import standardized
from lvggm.preparation.labels import as_table
from lvggm.studies import module_scores as study


def module_scores(
    model: LatentGraphicalLasso, X: Any, modules: Any = None, *, covariates: Any = None
) -> pd.DataFrame:
    """Return each module's first principal component in X, with unit variance, as `module_1`, ….

    `modules` has a whole number for each variable, 0 for none, and is `coarse_modules_` by default.
    """
    result, table, known = given_samples(model, X := as_table(X), covariates)
    labels = result.coarse_modules if modules is None else np.asarray(modules)
    if labels.shape != (result.n_features_in,) or labels.dtype.kind not in "iu":
        raise ValueError(
            f"modules must have a whole number for each of {table.shape[1]} variables."
        )
    scores = study.module_scores(result, standardized(result, table, known), labels)
    return scores.set_axis(X.index) if isinstance(X, pd.DataFrame) else scores


def preservation(
    model: LatentGraphicalLasso, X_new: Any, *, covariates: Any = None
) -> pd.DataFrame:
    """Test how well each hidden variable and module, and the edges, hold in a second cohort.

    Returns the columns kind, name, size, strength, random, z, p_value and q_value. A strength of 1
    means correlations as strong as the model's, and `random` is that of random sets of variables.
    For the edges it is the share that returns, with the same sign and a one-sided p under 0.05.
    """
    result, table, known = given_samples(model, X_new, covariates)
    if len(table) < study.FEW_SAMPLES:
        raise ValueError(
            f"Preservation needs {study.FEW_SAMPLES} samples, and there are {len(table)}."
        )
    return study.preservation(result, standardized(result, table, known))
