"""Replace censored and missing observations by plain numbers that are linear in the model.

EM is slow, and model selection fits many models. So those are fitted to linearised values: the
latent values plus unrelated noise. The edges are tested on them too. Only the chosen model is then
fitted to the observations themselves, by EM.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from lvggm.linalg import Array
from lvggm.linalg.gram import squared_norms
from lvggm.network.model.expectation import Expectation, e_step, linearised_values
from lvggm.network.model.model import Model, without_shift
from lvggm.network.samples import directions, standardize
from lvggm.network.selection.stepwise import SAMPLES_PER_TERM, CurrentFit, Fitter

_FEW_MISSING = 0.02  # The norm of the variables' missing shares, under which EM adds nothing.
_UNIQUE = 0.1  # At the start, the hidden variables leave at least this share of a latent value.


class Linearisation(NamedTuple):
    """The samples twice: as `linear` values, and as observations of `latent` ones.

    For exact samples the two are the same. Otherwise the linear values come from `expectation`, and
    are divided by `scale` (p). In their units, the latent values have this `variance` (p). `drawn`
    (p × n) is one posterior draw of the latent values.
    """

    linear: Fitter
    latent: Fitter
    expectation: Expectation | None = None
    scale: Array = np.ones(1)
    variance: Array = np.ones(1)
    drawn: Array | None = None

    def over(self, effect: float) -> "Linearisation":
        """Return both with `effect` rows counted as one sample."""
        linear, latent = (
            replace(one, samples=replace(one.samples, dof=one.samples.dof / effect, effect=effect))
            for one in self[:2]
        )
        return self._replace(linear=linear, latent=latent)

    def on_latent_scale(self, fit: CurrentFit) -> CurrentFit:
        """Fit the edges and the rank of a model of the linear values to the observations, by EM."""
        if self.expectation is None:
            return fit
        return self.latent.converge(self.started(fit.model), fit.model.edges, is_last=False)

    def renewed(self, fit: CurrentFit) -> "Linearisation":
        """Linearise again, under the hidden variables of `fit` and no edges.

        The first linear values come from a rough model with many factors, which the tests would
        detect in them.
        """
        if self.expectation is None:
            return self
        factors = self.linear.refit(fit, np.empty(0, int), self.linear.hidden(fit))
        return _of(self.latent, self.on_latent_scale(factors).expectation)

    def started(self, model: Model) -> CurrentFit:
        """Return a start for EM from a model of the linear values.

        Those have the latent values' loadings, which EM alone would reach only slowly.
        """
        assert self.expectation is not None
        samples = self.latent.samples
        model, variance = model.definite(), self.variance
        shifts, loadings = np.hsplit(model.loadings, [samples.n_shifts])
        common = squared_norms(without_shift(loadings, self.linear.samples.shift, model.sparse))
        kept = np.minimum((1 - _UNIQUE) * variance / np.maximum(common, 1e-12), 1)
        kept[variance > 1 - _UNIQUE] = 1
        unique = np.maximum(variance - kept * common, 1e-3) / np.maximum(1 - common, 1e-3)
        units = sp.diags_array(1 / self.scale / np.sqrt(np.minimum(unique, 1)))
        loadings = np.c_[shifts, loadings * np.sqrt(kept)[:, None]] * self.scale[:, None]
        model = model.with_parts(sp.csr_array(units @ model.sparse @ units), loadings)
        model = replace(model, guesses=model.directions)
        return CurrentFit(model, e_step(samples, model, self.expectation))


def linearise(fitter: Fitter) -> Linearisation:
    """Return the fitter's samples with their linear values, under a model of factors alone."""
    if fitter.samples.intervals is None:
        return Linearisation(fitter, fitter)
    found = _of(fitter, fitter.start().expectation)
    # Levels and limits make false factors in the first round, which a second one is rid of.
    for _ in range(1 if fitter.samples.is_exact_or_missing else 2):
        found = _of(fitter, _with_factors(found).expectation)
    samples = fitter.samples
    if samples.is_exact_or_missing and np.linalg.norm(1 - samples.share) < _FEW_MISSING:
        return Linearisation(found.linear, found.linear)
    return found


def _with_factors(found: Linearisation) -> CurrentFit:
    """Linear values depend little on their model, so a rough one will do."""
    linear = found.linear
    most = int(linear.samples.dof // SAMPLES_PER_TERM)  # More factors would echo the samples.
    factors = linear.with_factors(linear.start(), lambda count: min(count.spiked, most))
    model, hidden = factors.model, linear.hidden(factors)
    return found.latent.refit(found.started(model), model.edges, hidden)


def _of(fitter: Fitter, expectation: Expectation) -> Linearisation:
    samples = fitter.samples
    values = without_shift(
        linearised_values(expectation), samples.shift, sp.eye_array(samples.size)
    )
    values = samples.design.residuals(values, None)
    scale = standardize(values, None) * np.sqrt(values.shape[1])
    shift = directions(samples.shift, scale)
    sites = expectation.sites
    assert sites is not None
    noise_share = float(np.sqrt(np.mean((1 - sites.kept.mean(axis=1)) ** 2)))
    plain = replace(
        samples, values=values, observed=None, shift=shift, intervals=None, noise_share=noise_share
    )
    variance = expectation.variances(samples.shift) / scale**2
    drawn = expectation.values + sites.deviations / sites.unit[:, None] / np.sqrt(values.shape[1])
    drawn = without_shift(drawn, samples.shift, sp.eye_array(samples.size)).astype(np.float32)
    linear = replace(fitter, samples=plain)
    return Linearisation(linear, fitter, expectation.as_start(), scale, variance, drawn)
