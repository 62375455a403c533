"""Each correction of a statistic's variance, alone, against its closed form."""

import numpy as np
import pytest
from scipy.signal import lfilter

from fitting import fitted
from lvggm.network.samples import Samples
from lvggm.network.selection import pairs
from lvggm.network.selection.variance import VarianceInflation

ENDS = np.triu_indices(60, 1)


def normal(seed=0, length=4000):
    return np.random.default_rng(seed).standard_normal((60, length))


def noise(values, **about):
    return VarianceInflation(Samples(values, values.shape[1], **about), values)


def test_gaussian_samples_get_no_correction():
    found = noise(normal())
    assert not found.is_heavy and found.inflation() == 1
    assert found.excess.tail_factor(*ENDS, 0 * ENDS[0]).mean() == pytest.approx(1, abs=1e-3)


def test_volatile_samples_raise_the_variance_by_their_fourth_moment():
    scale = np.resize([1.0, 3.0], 4000)
    found, expected = noise(normal() * scale), np.mean(scale**4) / np.mean(scale**2) ** 2
    assert found.excess.tail_factor(*ENDS, 0 * ENDS[0]).mean() == pytest.approx(expected, rel=0.02)
    assert found.inflation() == pytest.approx(expected, rel=0.02)
    # For an elliptical law, that is also the factor on the variance of any correlation.
    both = found.edge_tail_factors(*ENDS, np.full(len(ENDS[0]), 0.3))
    assert both.mean(axis=1) == pytest.approx([expected] * 2, rel=0.03)


def test_memory_raises_the_variance_by_bartletts_factor():
    found = noise(lfilter([1], [1, -0.6], normal()), first=np.arange(4000) == 0)
    assert found.excess.bartlett_factor(*ENDS).mean() == pytest.approx(
        (1 + 0.36) / (1 - 0.36), rel=0.03
    )


def test_holes_leave_the_samples_that_hold_both():
    observed = normal(1) > -0.5
    found = fitted(np.where(observed, normal(), np.nan).T).overlap(ENDS[0] * 60 + ENDS[1])
    both = np.mean(observed[ENDS[0]] & observed[ENDS[1]], axis=1)
    np.testing.assert_allclose(found.share, both, rtol=1e-5)


@pytest.mark.parametrize("fault", ["none", "volatile", "holes", "memory"])
def test_z_is_standard_normal_under(fault):
    rng = np.random.default_rng(0)
    values = rng.standard_normal((600, 80))
    if fault == "memory":  # Each variable has its own, which no shared filter removes.
        values = np.array([lfilter([1], [1, -rng.uniform(0, 0.9)], x) for x in values.T]).T
    values += rng.standard_normal((600, 2)) @ rng.normal(0, 0.7, (2, 80)) * (fault != "memory")
    if fault == "volatile":
        values *= rng.lognormal(0, 0.4, (600, 1))
    elif fault == "holes":
        values[rng.random(values.shape) < 0.3] = np.nan
    residuals = fitted(values, rank=2 * (fault != "memory"))
    z = pairs.test(residuals, np.flatnonzero(~np.tri(80, dtype=bool))).z
    assert abs(z.mean()) < 0.06 and 0.9 < z.std() < 1.04
