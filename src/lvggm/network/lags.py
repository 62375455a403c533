"""The lagged network: what each variable says of each other one, a step later.

Regressed on the whole previous sample, the variables have the coefficients C = A + BM + NW. A is
the network. B are the hidden variables' loadings and W the weights of their scores, so the other
two terms are whatever acts on a hidden variable or comes from one. The projection P that removes
the hidden variables from a sample has PB = 0 and WP = 0, so P(C − A)P is noise. Without hidden
variables this is least squares.
"""

import numpy as np
from scipy.special import stdtr, stdtrit

from lvggm.linalg import Array
from lvggm.network import subjects
from lvggm.network.design import Design
from lvggm.network.fdr import benjamini_hochberg
from lvggm.network.model.model import Model
from lvggm.network.samples import Lags, Samples
from lvggm.network.selection.statistic import TINY
from lvggm.network.serial import band_power
from lvggm.network.testing.passes import COVERAGE

_ROUNDS = 30
_NEAR = 0.6  # An effect this far below the clearest may be its echo, and waits for the next round.
_MOST_FITTED = 1500  # Effects. They cost their cube.
_MOST_BLUR = 0.6  # Of the variance in any direction. Taking off more would magnify the noise.
_HORIZON = 60  # Steps. An innovation that lasts longer biases little beside its subject's length.


class Regression:
    """The vector autoregression of order 1: C (p × p), and its errors.

    These do not depend on the model of the edges. `samples` are the regression's residuals.
    """

    def __init__(self, samples: Samples, lags: Lags, fdr: float) -> None:
        self._samples, self._gain, self._fdr = samples, lags.gain[:, None], fdr
        self._errors = samples.values * self._gain * np.sqrt(samples.values.shape[1])
        self._errors /= samples.share[:, None]
        gram = lags.previous @ lags.previous.T
        inverse = np.linalg.pinv(gram, 1e-10, hermitian=True)
        # Levels noise_share a variable, so that its neighbours would get part of its effect.
        noise_share = lags.noise_share * samples.dof
        noise_share /= max(np.abs(np.linalg.eigvals(inverse * noise_share)).max() / _MOST_BLUR, 1)
        sharpened = np.linalg.inv(np.eye(len(gram)) - noise_share[:, None] * inverse)
        self._weights = inverse @ sharpened @ lags.previous
        covariance = self._errors @ self._errors.T / samples.dof
        self._slopes = _unbiased(
            lags.slopes @ sharpened, covariance, inverse @ sharpened, samples.design
        )

    def under(self, model: Model) -> tuple[Array, Array]:
        """Test all p² lagged effects, given the hidden variables of `model`.

        Return each effect's source and target (p² × 2), and its coefficient in standard units, the
        two ends of its interval, its p-value and its q-value (p² × 5). The clearest comes first.
        The entries of A are chosen by stepwise selection.
        """
        size, fdr = model.size, self._fdr
        projection = model.definite().without_factors(np.eye(size)) * self._gain / self._gain.T
        left, right = projection @ self._errors, projection.T @ self._weights
        noise = left @ left.T / self._samples.dof, right @ right.T
        plain = np.maximum(np.outer(*map(np.diag, noise)), TINY**2)
        tails = np.maximum(left**2 @ right.T**2 / plain, 1).ravel()
        if (first := self._samples.first) is not None:  # Bartlett's factor, as for the edges.
            tails *= np.maximum(band_power(left, first) @ band_power(right, first).T, 1).ravel()
        ratios = (_by_subject(left, right, self._samples.design) / plain).ravel()
        is_fitted = is_own = np.eye(size, dtype=bool).ravel()
        tried: set[bytes] = set()
        while is_fitted.tobytes() not in tried and len(tried) < _ROUNDS:
            tried.add(is_fitted.tobytes())
            estimate, variance = _estimates(self._slopes, projection, noise, is_fitted)
            between = subjects.of_ratios(ratios, self._samples.design.first, 1 * is_fitted + is_own)
            error = np.sqrt(variance * np.maximum(tails, between.factor))
            t, dof = np.abs(estimate) / error, np.minimum(between.dof, self._samples.dof)
            p, q = 2 * stdtr(dof, -t), np.empty(size**2)
            # Nearly every variable follows itself, which must not pay for false effects on others.
            for kind in (is_own, ~is_own):
                q[kind] = benjamini_hochberg(p[kind], kind.sum())
            is_near = t >= _NEAR * t.max(where=(q <= fdr) & ~is_fitted, initial=0)
            wanted = is_own | ((q <= fdr) & (is_fitted | is_near))
            is_fitted = wanted if wanted.sum() <= _MOST_FITTED else is_fitted
        chosen = np.lexsort((-t, q > fdr))
        reach = stdtrit(dof, (1 + COVERAGE) / 2) * error
        table = np.c_[estimate, estimate - reach, estimate + reach, p, q]
        return np.c_[np.divmod(chosen, size)[::-1]], table[chosen]


def _estimates(
    slopes: Array, projection: Array, noise: tuple[Array, Array], is_fitted: Array
) -> tuple[Array, Array]:
    """Fit these entries of A. Return every entry's estimate and variance, flat."""
    i, j = np.divmod(np.flatnonzero(is_fitted), len(slopes))
    rows, columns = np.ix_(i, i), np.ix_(j, j)
    solver = np.linalg.inv(projection[rows] * projection.T[columns] + 1e-8 * np.eye(len(i)))
    network = np.zeros_like(slopes)
    network[i, j] = solver @ (projection @ slopes @ projection)[i, j]
    rest = projection @ (slopes - network) @ projection
    kept = np.maximum(np.outer(projection.diagonal(), projection.diagonal()), TINY**0.5)
    variance = np.outer(*map(np.diag, noise)) / kept**2
    variance[i, j] = np.vecdot(solver @ (noise[0][rows] * noise[1][columns]), solver)
    return (network + rest / kept).ravel(), np.maximum(variance.ravel(), TINY**2)


def _unbiased(slopes: Array, covariance: Array, inverse: Array, design: Design) -> Array:
    """A subject's mean holds its later samples, which pulls the slopes down (Nickell, 1981)."""
    steps, shares = design.steps, 1 / np.bincount(design.subjects)[design.subjects]
    counts = np.zeros(_HORIZON)
    for lag in range(1, _HORIZON + 1):
        later = np.searchsorted(steps, steps + lag).clip(max=len(steps) - 1)
        counts[lag - 1] = shares @ (
            (steps[later] == steps + lag) & (design.subjects[later] == design.subjects)
        )
    result = slopes
    for _ in range(3):
        stable, echo = result / max(np.abs(np.linalg.eigvals(result)).max(), 1), 0 * slopes
        for count in np.trim_zeros(counts, "b")[::-1]:
            echo = echo @ stable.T + count * covariance
        result = slopes + echo @ inverse
    return result


def _by_subject(left: Array, right: Array, design: Design) -> Array:
    """Return the variance of left·rightᵀ, with each subject as one sample."""
    starts = np.flatnonzero(design.first)[1:]
    parts = zip(np.hsplit(left, starts), np.hsplit(right, starts), strict=True)
    return np.asarray(sum((own @ other.T) ** 2 for own, other in parts))
