"""Correct a fitted model for overfitting, so that it predicts new samples."""

import numpy as np
import scipy.sparse as sp

from lvggm.linalg import Array
from lvggm.network.model.model import Model, without_shift
from lvggm.network.samples import Samples, Seasons
from lvggm.solvers.low_rank.spectral import population_eigenvalues, squared_cosines


def for_new_samples(model: Model, plain: Samples, shift: Array | None, keeps_sparse: bool) -> Model:
    """Return the model that predicts new samples best. No partial correlation changes.

    Residuals are larger in new samples than in fitted ones, so each variance is widened by the
    degrees of freedom that it used. A fitted hidden variable points partly at noise, so it is
    shrunk by the limits of Paul (2007). `plain` has the samples before any prewhitening. The
    compositions' totals, along `shift`, are left out of the result. A network that was given
    `keeps_sparse`, its maximum-likelihood S.
    """
    model = model.definite()
    shifts, dof = plain.n_shifts, plain.dof * plain.share
    hidden = model.rank - shifts
    loadings = without_shift(model.loadings, shift, model.sparse)
    model = model.with_parts(model.sparse, loadings)
    used = np.minimum(hidden + model.degrees, dof / 2)
    scale = sp.diags_array(np.sqrt(np.maximum((dof - used) * (dof - used - 2) / dof**2, 0.05)))
    noise = np.average(dof / np.maximum(dof - hidden, dof / 2), weights=dof)
    ratio, values = plain.size / dof.mean(), model.spikes[:hidden] / noise
    spikes = np.maximum(population_eigenvalues(values, ratio) - 1, 1e-6)
    cosine = np.maximum(squared_cosines(spikes, ratio), 0)
    strength = np.maximum(spikes * cosine, 0.1 * (model.spikes[:hidden] - 1) / (1 + ratio)) * noise
    loadings = model.directions[:, :hidden] * np.sqrt(strength)
    sparse = model.sparse if keeps_sparse else scale @ model.sparse @ scale
    return model.with_parts(sp.csr_array((sparse + sparse.T) / 2), loadings)


def with_seasons(model: Model, seasons: Seasons | None, most: int | None) -> Model:
    """Return the model with the removed cycles as hidden variables, up to `most` in all."""
    if seasons is None:
        return model
    units = sp.diags_array(1 / seasons.gain)
    room = (model.size - 1 if most is None else most) - model.rank
    loadings = np.c_[model.loadings * seasons.gain[:, None], seasons.loadings[:, : max(room, 0)]]
    joined = model.with_parts(sp.csr_array(units @ model.sparse @ units), loadings)
    # A hidden variable may have a cycle of its own, and is then counted once.
    count = max(model.rank, int(np.sum(joined.spikes - 1 > seasons.noise)))
    return joined.with_parts(joined.sparse, joined.loadings[:, :count])
