"""The E-step: what the samples would be if every trait were seen. Variables lie in rows."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from lvggm.inference.model import propagation
from lvggm.inference.model.network import Model, without_shift
from lvggm.inference.model.propagation import Precision
from lvggm.inference.preparation.samples import Samples
from lvggm.linalg import Array
from lvggm.linalg.dense import random_signs
from lvggm.linalg.gram import gram, narrowed, row_products, semidefinite_root, squared_norms
from lvggm.linalg.root import cholesky_root
from lvggm.linalg.threads import in_threads

FEW_VARIABLES = 300  # Up to here, p×p matrices cost little.
# A composition's shift has no bound on its variance. This one is as good, and safe to round.
_SHIFT_VARIANCE = 1e3
_MEANS, _DRAWS = 3e-3, 3e-2  # The error of each that is allowed, in a trait's own uncertainty.
# Cells that say little can be fitted by a trait that its neighbours determine, and EM would creep
# towards that for ever. So a trait is drawn back, by this step, if it keeps less than this share
# of the variance that its cells hide.
_DRAWN_BACK, _LEAST_OWN = 0.3, 0.4


class Filling(NamedTuple):
    """What the cells say of the traits, in the units of a precision with the diagonal `unit`².

    `weight` is each cell's, as in `propagation.readings`. `pull` is how far a trait lies from its
    prediction by all other traits, and `doubt` its variance given only the other cells.
    `deviations` is a draw of the traits less their means. `offset` is what the design explains
    of the traits beyond the first guess.
    """

    unit: Array
    weight: Array
    pull: Array
    doubt: Array
    deviations: Array
    offset: Array

    @property
    def kept(self) -> Array:
        """The share of a trait's variance given the other cells that its own cell removes."""
        doubt = self.doubt.astype(np.float32)
        return self.weight * doubt / (1 + self.weight * (doubt - 1))


class Completion(NamedTuple):
    """`values` are the expected traits, and root·rootᵀ + `rest` is their expected covariance."""

    values: Array
    root: Array
    rest: sp.csr_array | None = None
    filling: Filling | None = None

    def variances(self, shift: Array | None) -> Array:
        """Return the traits' variances, without the compositions' shifts."""
        known = squared_norms(without_shift(self.values, shift, sp.eye_array(len(self.values))))
        if (filling := self.filling) is None:
            return known
        return known + squared_norms(filling.deviations) / filling.unit**2 / self.values.shape[1]

    def as_start(self) -> "Completion":
        """Return a small copy from which any number of sweeps can start."""
        assert self.filling is not None
        none = np.empty((len(self.values), 0), np.float32)
        filling = self.filling._replace(weight=none, deviations=none)
        return Completion(self.values.astype(np.float32), none, None, filling)


def of_samples(samples: Samples) -> Completion:
    """Take the values as they are."""
    root = samples.values
    if samples.shift is not None:
        root = np.hstack([root, _shift_root(samples)])
    return Completion(samples.values, narrowed(root))


def complete(samples: Samples, model: Model, previous: Completion) -> Completion:
    """Take one sweep over the cells, from where the previous one ended, and in its memory.

    The traits' covariance given the cells is V = L − L·O·L + L·O·V·O·L, where O is the
    precision's off-diagonal and L one less the weights. Only the last term is drawn at random.
    It is the smallest, so one draw for each sample is enough.
    """
    if samples.cells is None:
        return previous
    model, (size, length) = model.definite(), samples.values.shape
    precision = Precision.of(model.sparse, model.factor)
    filling, values, echoes = _sweep(samples, model, precision, previous)
    # The mean of the recorded values is biased where what is seen depends on other variables.
    correction = samples.design.explained(values)
    values -= correction
    filling = filling._replace(offset=filling.offset + correction)
    looseness, unit = 1 - filling.weight, precision.unit
    lacking = _LEAST_OWN * samples.cells.excess[:, 0] ** 2 - unit**-2
    own = looseness.mean(axis=1) / unit**2 + _DRAWN_BACK * np.maximum(lacking, 0)
    looseness /= unit[:, None] * np.sqrt(length)
    if size > max(FEW_VARIABLES, 2 * length):
        rest = _sparse_rest(precision, looseness, echoes, own)
        parts = values, echoes, _shift_root(samples)
        root = np.concatenate(parts, 1, None if previous.rest is None else previous.root)
        return Completion(root[:, :length], root, rest, filling)
    covariance = precision.factor @ precision.factor.T - precision.sparse.toarray() + np.eye(size)
    covariance = gram(looseness) * covariance + np.diag(own)
    covariance += sum(gram(part) for part in (values, echoes, _shift_root(samples)))
    try:
        return Completion(values, np.linalg.cholesky(covariance), None, filling)
    except np.linalg.LinAlgError:
        return Completion(values, semidefinite_root(covariance), None, filling)


def _shift_root(samples: Samples) -> Array:
    none = np.empty((samples.size, 0))
    return none if samples.shift is None else np.sqrt(_SHIFT_VARIANCE) * samples.shift


def _sweep(
    samples: Samples, model: Model, precision: Precision, previous: Completion
) -> tuple[Filling, Array, Array]:
    """Return the filling, the expected traits, and a root of the mean of L·O·V·O·L."""
    assert samples.cells is not None
    (size, length), unit, before = samples.values.shape, precision.unit[:, None], previous.filling
    gain, fast = unit * np.sqrt(length), precision.rounded()
    noise = _Noise(samples, model, precision)
    offset = samples.cells.centre / np.sqrt(length) if before is None else before.offset
    coupling, usual = precision.squared_edges(), None
    if before is not None and before.weight.size and not samples.has_only_holes:
        usual = before.weight.mean(axis=1, keepdims=True)
    echoes = np.empty((size, length), np.float32)
    if before is None or not before.weight.size:
        values, (weight, pull, deviations) = np.empty(echoes.shape), map(np.copy, [echoes] * 3)
    else:
        values, weight = previous.values, before.weight
        pull, deviations = before.pull, before.deviations

    def sweep(block: slice) -> Array:
        assert samples.cells is not None
        guess = (samples.values[:, block] - np.broadcast_to(offset, values.shape)[:, block]) * gain
        start = (previous.values[:, block] * gain).astype(np.float32)
        predicted, doubt = np.zeros_like(start), np.ones((size, 1))
        if before is not None:
            doubt = before.doubt
            if usual is not None:  # Where its neighbours' cells say more, a trait is less in doubt.
                more = coupling @ (before.weight[:, block] - usual)
                doubt = 1 / np.clip(1 / doubt + more, 1 / (2 * doubt), 1)
            predicted = start - before.pull[:, block] * (doubt * unit / before.unit[:, None])
        cells = propagation.block_of(samples.cells, block).over(1 / precision.unit)
        own, weighted = propagation.readings(guess.astype(np.float32), cells, predicted, doubt)
        mean, slack = propagation.expected(fast, own, weighted, start, _MEANS), np.sqrt(1 - own)
        drawn = slack * fast.conditioned(slack, noise.draw(slack, own, block.start), None, _DRAWS)
        echo = fast.times(drawn) - drawn
        weight[:, block], pull[:, block], deviations[:, block] = own, fast.times(mean), drawn
        values[:, block] = np.where(own == 1, guess, mean) / gain
        echoes[:, block] = (1 - own) * echo / gain
        return squared_norms(echo) / length

    spill = np.sum(in_threads(sweep, propagation.blocks(values.shape)), axis=0, dtype=float)
    doubt = _doubt(
        spill, squared_norms(deviations) / length, squared_norms(values) * unit[:, 0] ** 2
    )
    return Filling(precision.unit, weight, pull, doubt[:, None], deviations, offset), values, echoes


def _doubt(spill: Array, unknown: Array, known: Array) -> Array:
    """Return each trait's variance given the other cells. It lies between 1 and its whole variance.

    `spill` is the variance of its prediction by the other traits, part of which is its own echo.
    """
    spill = 2 * spill / (1 + np.sqrt(1 + 4 * spill * unknown))
    return 1 / np.maximum(1 - spill, 1 / np.maximum(known + unknown, 1))


class _Noise:
    """The same random signs in every sweep, and for every order of the variables."""

    def __init__(self, samples: Samples, model: Model, precision: Precision) -> None:
        order, self._back = samples.order, np.argsort(samples.order)
        root = cholesky_root(sp.csr_array(precision.sparse[order][:, order]))[0]
        self._root = root[self._back].astype(np.float32)
        basis = self._root.T @ (model.directions * precision.unit[:, None])
        self._basis = basis.astype(np.float32)
        self._lost = (self._root @ (basis * (1 - model.spikes**-0.5))).astype(np.float32)

    def draw(self, slack: Array, weight: Array, seed: int) -> Array:
        """Return noise with the covariance of `Precision.conditioned`'s matrix."""
        first, second = random_signs(np.random.default_rng(seed), (2, *slack.shape))
        prior = self._root @ first - self._lost @ (self._basis.T @ first)
        return slack * prior + np.sqrt(weight) * second[self._back]


def _sparse_rest(precision: Precision, looseness: Array, echoes: Array, own: Array) -> sp.csr_array:
    """Add a draw for UUᵀ to the echoes, and return what they then lack of the mean of V."""
    factor = precision.factor * np.sign(np.sum(precision.factor**3, axis=0))
    signs = np.random.default_rng(1).choice([-1.0, 1.0], (factor.shape[1], looseness.shape[1]))
    own, entries = own + squared_norms(echoes), precision.sparse.tocoo()
    echoes += looseness * (factor.astype(np.float32) @ signs.astype(np.float32))
    rows, columns = entries.coords
    values = -entries.data * row_products(looseness, looseness, rows, columns)
    values[rows == columns] = (own - squared_norms(echoes))[rows[rows == columns]]
    return sp.csr_array((values, (rows, columns)), entries.shape)


def working_values(completion: Completion) -> Array:
    """Return the traits plus noise that is unrelated to them, as a regression's working response.

    Unlike recorded values they are linear in the hidden variables, and unlike expected ones they
    do not echo the model.
    """
    filling = completion.filling
    assert filling is not None
    kept = filling.kept
    noise = filling.doubt * (1 / np.maximum(kept.mean(axis=1, keepdims=True), 1e-6) - 1)
    return completion.values + filling.pull * (noise / filling.unit[:, None] / kept.shape[1] ** 0.5)
