"""Take a fitted model's modules to samples, its own or new ones."""

from typing import Any

import numpy as np
import pandas as pd

from lvggm.estimator import LatentGraphicalLasso, given_samples
from lvggm.fitting.applying import latent_values, predictor
from lvggm.preparation.labels import as_table, labels, lined_up
from lvggm.studies import module_scores as scoring
from lvggm.studies import preservation as preserved
from lvggm.studies.associations import association_table


def module_scores(
    model: LatentGraphicalLasso, X: Any, modules: Any = None, *, covariates: Any = None
) -> pd.DataFrame:
    """Return each module's first principal component under the model, as `module_1`, ….

    `modules` has a whole number for each variable, 0 for none, and is `coarse_modules_` by default.
    """
    result, table, known = given_samples(model, X := as_table(X), covariates)
    modules = result.coarse_modules if modules is None else np.asarray(modules)
    if modules.shape != (result.n_features_in,) or modules.dtype.kind not in "iu":
        raise ValueError(
            f"modules must have a whole number for each of {table.shape[1]} variables."
        )
    scores = scoring.module_scores(result, latent_values(result, table, known), modules)
    return scores.set_axis(X.index) if isinstance(X, pd.DataFrame) else scores


def associations(
    model: LatentGraphicalLasso,
    X: Any,
    traits: Any,
    *,
    covariates: Any = None,
    subjects: Any = None,
) -> pd.DataFrame:
    """Test each rotated hidden variable and coarse module against each column of `traits`.

    The test is an F test on ranks, and a trait of the `subjects` is tested between them. Returns
    the columns score, column, effect, low, high, p_value, q_value, auc and auc_of, the most
    significant first. `plot_associations` draws it.
    """
    result, table, known = given_samples(model, X := as_table(X), covariates)
    values = latent_values(result, table, known)
    hidden = pd.DataFrame(predictor(result).hidden(values) @ result.rotation)
    modules = scoring.module_scores(result, values, result.coarse_modules)
    scores = pd.concat([hidden.set_axis(result.hidden_names, axis=1), modules], axis=1)
    who = None if subjects is None else labels(subjects, X, "subjects", [])
    is_serial = bool({"times", "serial"} & set(result.recipe.design))
    return association_table(scores, lined_up(traits, X, "traits"), who, is_serial)


def preservation(
    model: LatentGraphicalLasso, X_new: Any, *, covariates: Any = None, subjects: Any = None
) -> pd.DataFrame:
    """Test how well each hidden variable and module, and the edges, hold in a second cohort.

    Returns the columns kind, name, size, strength, random, z, p_value and q_value. A strength of 1
    means correlations as strong as the model's, and `random` is that of random sets of variables.
    For the edges it is the share that returns, with the same sign and a one-sided p under 0.05.
    The means of `subjects` are removed first, as a fit within subjects needs.
    """
    result, table, known = given_samples(model, X_new, covariates)
    if len(table) < preserved.FEW_SAMPLES:
        raise ValueError(
            f"Preservation needs {preserved.FEW_SAMPLES} samples, and there are {len(table)}."
        )
    if subjects is None and result.found("within_subjects"):
        raise ValueError(
            "The fit describes changes within subjects. Name those of X_new in subjects."
        )
    who = None if subjects is None else labels(subjects, as_table(X_new), "subjects", [])
    return preserved.preservation(result, table, known, who).sets
