"""The E-step of EM: the covariance that the samples would have if every latent value were seen.

An observation that is missing, censored, ordinal or a count only bounds or blurs a latent Gaussian
value. `propagation.py` finds their posterior means, and this module their covariance.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from lvggm.linalg import Array
from lvggm.linalg.gram import gram, narrowed, row_products, semidefinite_root, squared_norms
from lvggm.linalg.root import cholesky_root
from lvggm.linalg.threads import in_threads
from lvggm.network.model import propagation
from lvggm.network.model.model import Model, without_shift
from lvggm.network.model.propagation import Precision
from lvggm.network.samples import Samples

FEW_VARIABLES = 300  # Up to here, p×p matrices cost little.
# A composition's shift has no bound on its variance. This one is as good, and safe to round.
_SHIFT_VARIANCE = 1e3
_FARTHEST = 5  # Standard deviations, at which a missing value may be expected.
_MEANS, _DRAWS = 3e-3, 3e-2  # The error allowed in each, over a latent value's own uncertainty.
# With coarse data EM can creep for ever towards a latent variable that its neighbours determine.
# So it is drawn back, by this step, if it keeps less than this share of the unrecorded variance.
_DRAWN_BACK, _LEAST_OWN = 0.3, 0.4


class Sites(NamedTuple):
    """The Gaussian approximation of each observation, from expectation propagation.

    All is in units in which the precision has a diagonal of 1. `unit` (p) is the root of the
    diagonal in the model's units.

    `weight` (p × n) runs from 0 for a missing value to 1 for an exact one. `pull` (p × n) is how
    far a latent value lies from its prediction by all other latent values. `cavity` (p × 1) is its
    variance given only the other observations. `deviations` (p × n) is a posterior draw of the
    latent values, less their means. `offset` is what the design explains of the latent values
    beyond the first guess.
    """

    unit: Array
    weight: Array
    pull: Array
    cavity: Array
    deviations: Array
    offset: Array

    @property
    def kept(self) -> Array:
        """The share (p × n) of each latent value's cavity variance that its own observation
        removes.
        """
        cavity = self.cavity.astype(np.float32)
        return self.weight * cavity / (1 + self.weight * (cavity - 1))


class Expectation(NamedTuple):
    """The expected latent `values` (p × n), and their expected covariance, root·rootᵀ + `rest`.

    `rest` is sparse, and only needed among many variables. Exact samples have no `sites`.
    """

    values: Array
    root: Array
    rest: sp.csr_array | None = None
    sites: Sites | None = None

    def variances(self, shift: Array | None) -> Array:
        """Return the latent values' variances (p), without the compositions' unknown totals."""
        known = squared_norms(without_shift(self.values, shift, sp.eye_array(len(self.values))))
        if (sites := self.sites) is None:
            return known
        return known + squared_norms(sites.deviations) / sites.unit**2 / self.values.shape[1]

    def as_start(self) -> "Expectation":
        """Return a small copy from which any number of sweeps can start."""
        assert self.sites is not None
        none = np.empty((len(self.values), 0), np.float32)
        sites = self.sites._replace(weight=none, deviations=none)
        return Expectation(self.values.astype(np.float32), none, None, sites)


def of_samples(samples: Samples) -> Expectation:
    """Return the expectation for exact samples: their values, and a root of their covariance.

    A composition's unknown total is added as a direction of very large variance.
    """
    root = samples.values
    if samples.shift is not None:
        root = np.hstack([root, _shift_root(samples)])
    return Expectation(samples.values, narrowed(root))


def e_step(samples: Samples, model: Model, previous: Expectation) -> Expectation:
    """Return the expectation under `model`, after one sweep of expectation propagation.

    The sweep starts from `previous`, and reuses its arrays. The latent values' covariance given the
    observations is V = L − L·O·L + L·O·V·O·L, where O is the precision's off-diagonal and L is one
    less the sites' weights. Only the last term is drawn at random. It is the smallest, so one draw
    for each sample is enough.
    """
    if samples.intervals is None:
        return previous
    model, (size, length) = model.definite(), samples.values.shape
    precision = Precision.of(model.sparse, model.factor)
    sites, values, echoes = _sweep(samples, model, precision, previous)
    # The mean of the recorded values is biased where what is seen depends on other variables.
    correction = samples.design.explained(values)
    values -= correction
    sites = sites._replace(offset=sites.offset + correction)
    looseness, unit = 1 - sites.weight, precision.unit
    lacking = _LEAST_OWN * samples.intervals.excess[:, 0] ** 2 - unit**-2
    own = looseness.mean(axis=1) / unit**2 + _DRAWN_BACK * np.maximum(lacking, 0)
    looseness /= unit[:, None] * np.sqrt(length)
    if size > max(FEW_VARIABLES, 2 * length):
        rest = _sparse_rest(samples, precision, looseness, echoes, own)
        parts = values, echoes, _shift_root(samples)
        root = np.concatenate(parts, 1, None if previous.rest is None else previous.root)
        return Expectation(root[:, :length], root, rest, sites)
    covariance = precision.factor @ precision.factor.T - precision.sparse.toarray() + np.eye(size)
    covariance = gram(looseness) * covariance + np.diag(own)
    covariance += gram(values) + gram(echoes)
    if samples.n_shifts:
        covariance += gram(_shift_root(samples))
    try:
        return Expectation(values, np.linalg.cholesky(covariance), None, sites)
    except np.linalg.LinAlgError:
        return Expectation(values, semidefinite_root(covariance), None, sites)


def _shift_root(samples: Samples) -> Array:
    none = np.empty((samples.size, 0))
    return none if samples.shift is None else np.sqrt(_SHIFT_VARIANCE) * samples.shift


def _sweep(
    samples: Samples, model: Model, precision: Precision, previous: Expectation
) -> tuple[Sites, Array, Array]:
    """Return the sites, the expected latent values, and a root of the mean of L·O·V·O·L."""
    assert samples.intervals is not None
    (size, length), unit, before = samples.values.shape, precision.unit[:, None], previous.sites
    gain, fast = unit * np.sqrt(length), precision.rounded()
    noise = _Noise(samples, model, precision)
    offset = samples.intervals.centre / np.sqrt(length) if before is None else before.offset
    coupling, usual = precision.squared_edges(), None
    if before is not None and before.weight.size and not samples.is_exact_or_missing:
        usual = before.weight.mean(axis=1, keepdims=True)
        fast = fast.preconditioned(usual[:, 0]) if size <= FEW_VARIABLES else fast
    echoes = np.empty((size, length), np.float32)
    # Among near-copies S can be nearly singular, and missing values would then feed on each other.
    reach = (_FARTHEST * unit * np.hypot(1, samples.intervals.excess)).astype(np.float32)
    if before is None or not before.weight.size:
        values, (weight, pull, deviations) = np.empty(echoes.shape), map(np.copy, [echoes] * 3)
    else:
        values, weight = previous.values, before.weight
        pull, deviations = before.pull, before.deviations

    def sweep(block: slice) -> Array:
        assert samples.intervals is not None
        guess = (samples.values[:, block] - np.broadcast_to(offset, values.shape)[:, block]) * gain
        start = (previous.values[:, block] * gain).astype(np.float32)
        predicted, cavity = np.zeros_like(start), np.ones((size, 1))
        if before is not None:
            cavity = before.cavity
            if (
                usual is not None
            ):  # Where its neighbours' observations say more, a latent value is known better.
                more = coupling @ (before.weight[:, block] - usual)
                cavity = 1 / np.clip(1 / cavity + more, 1 / (2 * cavity), 1)
            predicted = start - before.pull[:, block] * (cavity * unit / before.unit[:, None])
        intervals = propagation.block_of(samples.intervals, block).over(1 / precision.unit)
        own, weighted = propagation.site_updates(
            guess.astype(np.float32), intervals, predicted, cavity
        )
        mean, slack = propagation.expected(fast, own, weighted, start, _MEANS), np.sqrt(1 - own)
        mean = np.where(own > 0, mean, np.clip(mean, -reach, reach))
        drawn = slack * fast.conditioned(slack, noise.draw(slack, own, block), None, _DRAWS)
        echo = fast.times(drawn) - drawn
        weight[:, block], pull[:, block], deviations[:, block] = own, fast.times(mean), drawn
        values[:, block] = np.where(own == 1, guess, mean) / gain
        echoes[:, block] = (1 - own) * echo / gain
        return squared_norms(echo) / length

    spill = np.sum(in_threads(sweep, propagation.blocks(values.shape)), axis=0, dtype=float)
    cavity = _cavity_variance(
        spill, squared_norms(deviations) / length, squared_norms(values) * unit[:, 0] ** 2
    )
    return Sites(precision.unit, weight, pull, cavity[:, None], deviations, offset), values, echoes


def _cavity_variance(spill: Array, unknown: Array, known: Array) -> Array:
    """Return each latent value's variance given the other observations. It lies between 1 and its
    whole variance.

    `spill` is the variance of its prediction by the other latent values, part of which is its own
    echo.
    """
    spill = 2 * spill / (1 + np.sqrt(1 + 4 * spill * unknown))
    return 1 / np.maximum(1 - spill, 1 / np.maximum(known + unknown, 1))


class _Noise:
    """The same random signs in every sweep, and for every order of the table."""

    def __init__(self, samples: Samples, model: Model, precision: Precision) -> None:
        order, back, self._signs = samples.order, np.argsort(samples.order), samples.signs
        root = cholesky_root(sp.csr_array(precision.sparse[order][:, order]))[0]
        self._root = root[back][:, back].astype(np.float32)
        basis = self._root.T @ (model.directions * precision.unit[:, None])
        self._basis = basis.astype(np.float32)
        self._lost = (self._root @ (basis * (1 - model.spikes**-0.5))).astype(np.float32)

    def draw(self, slack: Array, weight: Array, block: slice) -> Array:
        """Return noise with the covariance of `Precision.conditioned`'s matrix."""
        first, second = self._signs[:, :, block].astype(np.float32)
        prior = self._root @ first - self._lost @ (self._basis.T @ first)
        return slack * prior + np.sqrt(weight) * second


def _sparse_rest(
    samples: Samples, precision: Precision, looseness: Array, echoes: Array, own: Array
) -> sp.csr_array:
    """Add a draw for UUᵀ to the echoes, and return what they then lack of the mean of V."""
    factor = precision.factor * np.sign(samples.orientation @ precision.factor)
    signs = np.prod(samples.signs[:, samples.order[: factor.shape[1]]], axis=0)
    own, entries = own + squared_norms(echoes), precision.sparse.tocoo()
    echoes += looseness * (factor.astype(np.float32) @ signs.astype(np.float32))
    rows, columns = entries.coords
    values = -entries.data * row_products(looseness, looseness, rows, columns)
    values[rows == columns] = (own - squared_norms(echoes))[rows[rows == columns]]
    return sp.csr_array((values, (rows, columns)), entries.shape)


def linearised_values(expectation: Expectation) -> Array:
    """Return the latent values plus noise that is unrelated to them (p × n).

    This is the adjusted dependent variable of a generalised linear model (McCullagh and Nelder
    1989). Unlike recorded values they are linear in the hidden variables, and unlike expected ones
    they do not repeat the model's own errors.
    """
    sites = expectation.sites
    assert sites is not None
    kept = sites.kept
    noise = sites.cavity * (1 / np.maximum(kept.mean(axis=1, keepdims=True), 1e-6) - 1)
    return expectation.values + sites.pull * (noise / sites.unit[:, None] / kept.shape[1] ** 0.5)
