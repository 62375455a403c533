"""From statistics to q-values, against Bayes's rule with the true prior and against SciPy."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

from lvggm.inference.evidence import fdr, mixture, strata, weighing

SHARES, LABELS = np.array([0.002, 0.4]), np.repeat([0, 1], [100_000, 2000])


def planted(seed, effect=3.0):
    rng = np.random.default_rng(seed)
    is_edge = rng.random(len(LABELS)) < SHARES[LABELS]
    return rng.standard_normal(len(LABELS)) + effect * is_edge, is_edge


def null_chance(z, labels=LABELS):
    return expit(mixture.fit(z, labels, len(z), 0).log_odds(z, labels))


def test_local_rates_are_those_of_the_true_prior():
    """Bayes's rule gives fdr(z) = π₀φ(z) / (π₀φ(z) + π₁φ(z − 3))."""
    z, _ = planted(0)
    null, edge = (1 - SHARES[LABELS]) * stats.norm.pdf(z), SHARES[LABELS] * stats.norm.pdf(z - 3)
    errors = null_chance(z) - null / (null + edge)
    assert np.abs(errors[z > 2.5]).mean() < 0.04


def test_pairs_that_a_scan_passes_over_need_only_be_counted():
    z, _ = planted(0)
    seen = (LABELS > 0) | (np.abs(z) > 2.5)
    found = expit(mixture.fit(z[seen], LABELS[seen], len(z), 2.5).log_odds(z[seen], LABELS[seen]))
    assert np.abs(found - null_chance(z)[seen])[z[seen] > 3].max() < 0.08


@pytest.mark.parametrize("effect", [2.5, 3.7, -5])
def test_the_false_share_is_the_q_value_and_strata_add_power(effect):
    shares, gains = [], []
    for seed in range(8):
        z, is_edge = planted(seed, effect)
        order = np.argsort(chances := null_chance(z))
        found = is_edge[order[weighing.q_values(chances[order]) <= 0.05]]
        plain = is_edge[stats.false_discovery_control(2 * stats.norm.sf(np.abs(z))) <= 0.05]
        shares.append(1 - found.mean())
        gains.append(found.sum() - plain.sum())
    assert np.mean(shares) < 0.06 and min(gains) > 0


def test_a_pair_does_not_raise_its_own_prior_in_many_small_strata():
    """Null hypothesis: all z are N(0, 1). Then P(any local fdr ≤ 0.05) should be under 0.1."""
    labels, rng = np.arange(600) // 30, np.random.default_rng(0)
    lowest = [null_chance(rng.standard_normal(600), labels).min() for _ in range(200)]
    assert np.mean(np.array(lowest) <= 0.05) <= 0.1


def test_strata_double_by_rank_and_carry_the_expected_sign():
    scores = np.r_[np.linspace(0.9, 0.1, 16), -0.95, -0.5]
    found = strata.ranked(np.arange(18)[::-1], scores, size=4)
    labels, signs = found.of(np.arange(18)[::-1])
    assert labels.tolist() == [1] + [2] * 2 + [3] * 4 + [4] * 7 + [5] * 2 + [1, 4]
    assert signs.tolist() == [1] * 16 + [-1] * 2
    merged = found.under(strata.Strata(np.array([17, 40]), np.array([1, -1])))
    assert np.prod(merged.of(np.array([16, 17, 40, 99])), axis=0).tolist() == [2, 6, -6, 0]


def test_plain_q_values_are_benjamini_and_hochbergs_but_for_the_first():
    """q₍ₖ₎ = min over j ≥ k of m·p₍ⱼ₎/j, but the smallest p-value is divided by 0.4 for 1."""
    p_values = np.r_[1e-6, np.sort(np.random.default_rng(0).uniform(0.001, 1, 49) ** 1.5)]
    expected, found = stats.false_discovery_control(p_values), fdr.benjamini_hochberg(p_values, 50)
    np.testing.assert_allclose(found[1:], expected[1:])
    assert found[0] == pytest.approx(50 * 1e-6 / 0.4) and expected[0] < found[0] < found[1]
