"""Apply a `Result` to new samples, which lie in the rows of `table`."""

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.special import ndtr, ndtri

from lvggm.diagnostics import Diagnostic, diagnose
from lvggm.fitting.result import Result
from lvggm.linalg import Array
from lvggm.network.model.prediction import Predictor
from lvggm.network.samples import directions
from lvggm.preparation.covariates import encoded
from lvggm.preparation.margins import LatentScale

_FAR = 4  # Times the spread, in a variable's mean or in its spread.
_NODES = ndtri((np.arange(16) + 0.5) / 16)


def hidden_scores(result: Result, table: Array, covariates: pd.DataFrame) -> Array:
    if (latent_scale := result.recipe.latent_scale) is None:
        return _predictor(result, result.scale).hidden(standardized(result, table, covariates))
    latent = latent_scale.latent(table, encoded(covariates, result.recipe.covariates))
    return _of_latent(result, latent_scale).hidden(*latent, latent_scale.cavity)


def log_likelihoods(result: Result, table: Array, covariates: pd.DataFrame) -> Array:
    values = standardized(result, table, covariates)
    return _predictor(result, result.scale).log_likelihoods(values, result.scale)


def oddity(result: Result, table: Array, covariates: pd.DataFrame) -> Array:
    """Return each sample's Mahalanobis distance as a z-score (Wilson and Hilferty 1931)."""
    values = standardized(result, table, covariates)
    count = np.maximum(np.sum(~np.isnan(values), axis=1), 1)
    ratios = _predictor(result, result.scale).distances(values) / count
    return (np.cbrt(ratios) - 1 + 2 / (9 * count)) / np.sqrt(2 / (9 * count))


def imputed(result: Result, table: Array, covariates: pd.DataFrame) -> Array:
    """Return the table with the conditional mean of each missing value, as it would be recorded."""
    values, is_missing = standardized(result, table, covariates), np.isnan(table)
    expected = _predictor(result, result.scale).filled(values).T - np.nan_to_num(values)
    at_zero = standardized(result, np.zeros_like(table), covariates)
    filled = (expected - at_zero) * result.scale
    if (latent_scale := result.recipe.latent_scale) is not None and is_missing.any():
        predictor, known = (
            _of_latent(result, latent_scale),
            encoded(covariates, result.recipe.covariates),
        )
        means = predictor.filled(*latent_scale.latent(table, known), latent_scale.cavity)
        spreads = np.sqrt(latent_scale.cavity) / predictor.precision.unit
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


def other_units(result: Result, table: Array, covariates: pd.DataFrame) -> list[Diagnostic]:
    values = pd.DataFrame(standardized(result, table, covariates))
    spreads = values.std().where((values.count() >= 10) & (values.nunique() > 5))
    is_far = (values.median().abs() > _FAR) | (spreads > _FAR) | (spreads < 1 / _FAR**1.5)
    names = result.names[is_far].tolist()
    # A lone sample lies so far out in one of many variables by chance.
    is_clear = len(names) > result.n_features_in / 20 * (len(table) < 10)
    return [
        diagnose("other_units", count=len(names), total=len(is_far), names=names[:6])
    ] * is_clear


def _of_latent(result: Result, latent_scale: LatentScale) -> Predictor:
    units = result.scale.copy()
    units[latent_scale.kept] = latent_scale.scale
    return _predictor(result, units)


def standardized(result: Result, table: Array, covariates: pd.DataFrame) -> Array:
    centred = np.subtract(table, result.location)
    if result.recipe.covariates:
        centred -= (result.recipe.slopes @ encoded(covariates, result.recipe.covariates)).T
    centred /= result.scale
    return centred


def _predictor(result: Result, units: Array) -> Predictor:
    """For samples that were divided by these units."""
    scale, shift = sp.diags_array(result.scale), directions(result.shift, units / result.scale)
    return Predictor(sp.csr_array(scale @ result.sparse @ scale), result.loadings, shift)
