"""Apply a `Result` to new samples, which lie in the rows of `table`."""

import numpy as np
import pandas as pd
import scipy.sparse as sp

from lvggm.inference.model.prediction import Predictor
from lvggm.inference.preparation.covariates import encoded
from lvggm.inference.preparation.samples import directions
from lvggm.inference.result import Result
from lvggm.linalg import Array


def hidden_scores(result: Result, table: Array, covariates: pd.DataFrame) -> Array:
    if (recording := result.recording) is None:
        return _predictor(result, result.scale).hidden(standardized(result, table, covariates))
    units = result.scale.copy()
    units[recording.kept] = recording.scale
    latent = recording.latent(table, encoded(covariates, result.covariates))
    return _predictor(result, units).hidden(*latent, recording.cavity)


def log_likelihood(result: Result, table: Array, covariates: pd.DataFrame) -> float:
    values = standardized(result, table, covariates)
    return _predictor(result, result.scale).log_likelihood(values, result.scale)


def standardized(result: Result, table: Array, covariates: pd.DataFrame) -> Array:
    centred = np.subtract(table, result.location)
    if result.covariates:
        centred -= (result.slopes @ encoded(covariates, result.covariates)).T
    centred /= result.scale
    return centred


def _predictor(result: Result, units: Array) -> Predictor:
    """For samples that were divided by these units."""
    scale, shift = sp.diags_array(result.scale), directions(result.shift, units / result.scale)
    return Predictor(sp.csr_array(scale @ result.sparse @ scale), result.loadings, shift)
