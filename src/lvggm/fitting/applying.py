"""Apply a `Result` to new samples, which lie in the rows of `table`.

Each row is treated by itself, except where its subject's mean is removed.
"""

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.special import ndtr, ndtri

from lvggm.fitting.result import Result
from lvggm.linalg import Array
from lvggm.network.model.model import without_shift
from lvggm.network.model.prediction import Predictor
from lvggm.network.samples import Censoring, directions
from lvggm.preparation.covariates import encoded

_NODES = ndtri((np.arange(16) + 0.5) / 16)

Observations = tuple[Array, Censoring | None, Array | None]  # The arguments of `Predictor.filled`.


def standardized(result: Result, table: Array, covariates: pd.DataFrame) -> Array:
    centred = np.subtract(table, result.location)
    if result.recipe.covariates:
        centred -= (result.recipe.slopes @ encoded(covariates, result.recipe.covariates)).T
    centred /= result.scale
    return centred


def observations(result: Result, table: Array, covariates: pd.DataFrame) -> Observations:
    """Return what the table says of the model's standardised variables, which may be latent."""
    if (latent_scale := result.recipe.latent_scale) is None:
        return standardized(result, table, covariates), None, None
    known = encoded(covariates, result.recipe.covariates)
    return *latent_scale.latent(table, known), latent_scale.cavity


def latent_units(result: Result) -> Array:
    """Return the standard deviations by which those variables were divided."""
    units = result.scale.copy()
    if (latent_scale := result.recipe.latent_scale) is not None:
        units[latent_scale.kept] = latent_scale.scale
    return units


def predictor(result: Result, units: Array | None = None) -> Predictor:
    """For samples that were divided by these units, or by the latent ones."""
    units = latent_units(result) if units is None else units
    scale, shift = sp.diags_array(result.scale), directions(result.shift, units / result.scale)
    return Predictor(sp.csr_array(scale @ result.sparse @ scale), result.loadings, shift)


def latent_values(result: Result, table: Array, covariates: pd.DataFrame) -> Array:
    """Return the posterior means of the model's variables, without any composition's total."""
    model = predictor(result)
    values = model.filled(*observations(result, table, covariates))
    return without_shift(values, model.shift, model.sparse).T


def hidden_scores(result: Result, table: Array, covariates: pd.DataFrame) -> Array:
    return predictor(result).hidden(*observations(result, table, covariates))


def log_likelihoods(result: Result, table: Array, covariates: pd.DataFrame) -> Array:
    values = standardized(result, table, covariates)
    return predictor(result, result.scale).log_likelihoods(values, result.scale)


def within_subjects(values: Array, subjects: Array | None) -> Array:
    """Remove each subject's means, and restore the variance that this takes away."""
    if subjects is None:
        return values
    own = pd.DataFrame(values).groupby(pd.factorize(subjects)[0])
    means, counts = (own.transform(name).to_numpy() for name in ("mean", "count"))
    return (values - means) * np.sqrt(counts / np.where(counts > 1, counts - 1, np.nan))


def oddity(
    result: Result, table: Array, covariates: pd.DataFrame, subjects: Array | None = None
) -> Array:
    """Return each sample's Mahalanobis distance as a z-score (Wilson and Hilferty 1931).

    A latent value is its posterior mean. That lies nearer to the model than the value itself, so
    it counts only by the share of its variance that the observation settles.
    """
    model, (values, intervals, cavity) = predictor(result), observations(result, table, covariates)
    counts = 1.0 * ~np.isnan(values)
    if intervals is not None and cavity is not None:
        means = model.filled(values, intervals, cavity)
        counts *= model.settled_shares(values, means, intervals, cavity).T
        values = np.where(np.isnan(values), np.nan, means.T)
    values = within_subjects(values, subjects)
    count = np.sum(counts, axis=1, where=~np.isnan(values)) - (
        0 if model.shift is None else model.shift.shape[1]
    )
    count = np.where(count > 1 / 2, count, np.nan)
    ratios = model.distances(values) / count
    return (np.cbrt(ratios) - 1 + 2 / (9 * count)) / np.sqrt(2 / (9 * count))


def imputed(result: Result, table: Array, covariates: pd.DataFrame) -> Array:
    """Return the table with the conditional mean of each missing value, as it would be recorded."""
    values, is_missing = standardized(result, table, covariates), np.isnan(table)
    expected = predictor(result, result.scale).filled(values).T - np.nan_to_num(values)
    at_zero = standardized(result, np.zeros_like(table), covariates)
    filled = (expected - at_zero) * result.scale
    if (latent_scale := result.recipe.latent_scale) is not None and is_missing.any():
        model, known = predictor(result), encoded(covariates, result.recipe.covariates)
        means = model.filled(*observations(result, table, covariates))
        spreads = np.sqrt(latent_scale.cavity) / model.precision.unit
        margins = latent_scale.margins
        for place, levels, (mean, spread) in zip(
            margins.ranked, margins.quantiles, margins.moments, strict=True
        ):
            rows = is_missing[:, column := latent_scale.kept[place]]
            latent = means[column, rows, None] + spreads[column] * _NODES
            latent = latent * latent_scale.scale[place] + latent_scale.location[place]
            latent += (latent_scale.slopes[place] @ known)[rows, None]
            shares = ndtr((latent - mean) / spread)
            filled[rows, column] = levels[
                np.minimum(shares * len(levels), len(levels) - 1).astype(int)
            ].mean(axis=1)
    return np.where(is_missing, filled, table)


def without_hidden(result: Result, table: Array, covariates: pd.DataFrame) -> Array:
    """Return the table less the hidden variables' part, with the covariates' effects left in.

    The scores come from what the covariates leave, so no effect of a covariate goes with them.
    """
    part = hidden_scores(result, table, covariates) @ result.loadings.T * latent_units(result)
    if result.shift is not None:  # A composition keeps its sum.
        members = 1.0 * (result.shift != 0)
        shift = result.shift * result.scale[:, None]
        part -= (part @ members / shift.sum(axis=0)) @ shift.T
    cleaned = table - part
    if (latent_scale := result.recipe.latent_scale) is not None:
        kept = latent_scale.kept
        cleaned[:, kept] = latent_scale.margins.lowered(table[:, kept], part[:, kept])
    return cleaned
