"""Samples with missing values or intervals are seen twice: as working values, and as latent values.

The many models that decide the rank are fitted to working values, which are plain numbers, and the
edges are tested on them too. Only the chosen model is then fitted to the latent values, by EM.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from lvggm.linalg import Array
from lvggm.linalg.gram import squared_norms
from lvggm.network.model.expectation import Completion, complete, working_values
from lvggm.network.model.model import Model, without_shift
from lvggm.network.samples import directions, standardize
from lvggm.network.selection.stepwise import SAMPLES_PER_TERM, CurrentFit, Search

_FEW_MISSING = 0.02  # The norm of the variables' missing shares, under which EM adds nothing.
_UNIQUE = 0.1  # At the start, the hidden variables leave at least this share of a latent value.


class WorkingResponse(NamedTuple):
    """The working values are those of `completion`, divided by `scale`. In their units, the latent
    values have this `variance`.

    `drawn` is one draw of them from their posterior.
    For exact samples the two searches are one.
    """

    working: Search
    latent: Search
    completion: Completion | None = None
    scale: Array = np.ones(1)
    variance: Array = np.ones(1)
    drawn: Array | None = None

    def over(self, effect: float) -> "WorkingResponse":
        """Count so many rows as one sample."""
        working, latent = (
            replace(one, samples=replace(one.samples, dof=one.samples.dof / effect, effect=effect))
            for one in self[:2]
        )
        return self._replace(working=working, latent=latent)

    def on_latent_scale(self, fit: CurrentFit) -> CurrentFit:
        """Fit the edges and the rank of a model of the working values to the latent values."""
        if self.completion is None:
            return fit
        return self.latent.polish(self.started(fit.model), fit.model.edges, is_last=False)

    def renewed(self, fit: CurrentFit) -> "WorkingResponse":
        """Return the working values under the hidden variables of `fit` alone.

        The first ones come from a rough model with many factors, which the tests would see in them.
        """
        if self.completion is None:
            return self
        factors = self.working.refit(fit, np.empty(0, int), self.working.hidden(fit))
        return _of(self.latent, self.on_latent_scale(factors).completion)

    def started(self, model: Model) -> CurrentFit:
        """Working values have the latent values' loadings, which EM alone would reach only
        slowly."""
        assert self.completion is not None
        samples = self.latent.samples
        model, variance = model.definite(), self.variance
        shifts, loadings = np.hsplit(model.loadings, [samples.n_shifts])
        common = squared_norms(without_shift(loadings, self.working.samples.shift, model.sparse))
        kept = np.minimum((1 - _UNIQUE) * variance / np.maximum(common, 1e-12), 1)
        kept[variance > 1 - _UNIQUE] = 1
        unique = np.maximum(variance - kept * common, 1e-3) / np.maximum(1 - common, 1e-3)
        units = sp.diags_array(1 / self.scale / np.sqrt(np.minimum(unique, 1)))
        loadings = np.c_[shifts, loadings * np.sqrt(kept)[:, None]] * self.scale[:, None]
        model = model.with_parts(sp.csr_array(units @ model.sparse @ units), loadings)
        model = replace(model, guesses=model.directions)
        return CurrentFit(model, complete(samples, model, self.completion))


def working_response(search: Search) -> WorkingResponse:
    if search.samples.intervals is None:
        return WorkingResponse(search, search)
    found = _of(search, search.start().completion)
    # Levels and limits make false factors in the first round, which a second one is rid of.
    for _ in range(1 if search.samples.is_exact_or_missing else 2):
        found = _of(search, _with_factors(found).completion)
    samples = search.samples
    if samples.is_exact_or_missing and np.linalg.norm(1 - samples.share) < _FEW_MISSING:
        return WorkingResponse(found.working, found.working)
    return found


def _with_factors(found: WorkingResponse) -> CurrentFit:
    """Working values depend little on their model, so a rough one will do."""
    working = found.working
    most = int(working.samples.dof // SAMPLES_PER_TERM)  # More factors would echo the samples.
    factors = working.with_factors(working.start(), lambda count: min(count.outlying, most))
    model, hidden = factors.model, working.hidden(factors)
    return found.latent.refit(found.started(model), model.edges, hidden)


def _of(search: Search, completion: Completion) -> WorkingResponse:
    samples = search.samples
    values = without_shift(working_values(completion), samples.shift, sp.eye_array(samples.size))
    values = samples.design.residuals(values, None)
    scale = standardize(values, None) * np.sqrt(values.shape[1])
    shift = directions(samples.shift, scale)
    sites = completion.sites
    assert sites is not None
    noise_share = float(np.sqrt(np.mean((1 - sites.kept.mean(axis=1)) ** 2)))
    plain = replace(
        samples, values=values, observed=None, shift=shift, intervals=None, noise_share=noise_share
    )
    variance = completion.variances(samples.shift) / scale**2
    drawn = completion.values + sites.deviations / sites.unit[:, None] / np.sqrt(values.shape[1])
    drawn = without_shift(drawn, samples.shift, sp.eye_array(samples.size)).astype(np.float32)
    working = replace(search, samples=plain)
    return WorkingResponse(working, search, completion.as_start(), scale, variance, drawn)
