"""From statistics to q-values, against Bayes's rule with the true prior and against SciPy."""

import numpy as np
import pytest
from scipy import stats

from lvggm.network import fdr
from lvggm.network.testing import null, prior, shortlist
from lvggm.network.testing.mixture import fit_mixture

SHARES, STRATA = np.array([0.005, 0.4]), np.repeat([0, 1], [100_000, 2000])


def planted(seed=0):
    """Under an edge, z is N(0, 5²)."""
    rng = np.random.default_rng(seed)
    return rng.standard_normal(len(STRATA)) * np.where(
        rng.random(len(STRATA)) < SHARES[STRATA], 5, 1
    )


def test_the_chances_are_those_of_the_true_prior():
    z = planted()
    none, edge = (1 - SHARES[STRATA]) * stats.norm.pdf(z), SHARES[STRATA] * stats.norm.pdf(z, 0, 5)
    found = fit_mixture(z, STRATA, np.ones(len(z))).chances(z, STRATA)
    assert np.abs(found - edge / (none + edge))[np.abs(z) > 2.5].mean() < 0.03


def test_a_sample_of_the_small_statistics_can_stand_for_all():
    z = planted()
    is_listed = (STRATA > 0) | (np.abs(z) > 2)
    kept = is_listed | (np.arange(len(z)) % 10 == 0)
    whole = fit_mixture(z, STRATA, np.ones(len(z)))
    part = fit_mixture(z[kept], STRATA[kept], np.where(is_listed, 1, 10)[kept])
    np.testing.assert_allclose(part.prior_odds, whole.prior_odds, rtol=0.05)


@pytest.mark.parametrize("width", [1, 1.15, 1.4])
def test_the_null_has_the_width_of_the_bulk_whatever_the_edges(width):
    z = width * np.random.default_rng(0).standard_normal(200_000)
    z[:2000] += 8
    assert null.null_width(z, np.ones(len(z)), 1, null.WIDTHS) == pytest.approx(width, abs=0.015)


def test_a_variable_with_a_wide_null_gets_no_more_small_p_values():
    tested = shortlist.all_pairs(400)
    is_wide = np.any(np.array(tested.ends) < 10, axis=0)
    z = np.random.default_rng(0).standard_normal(len(is_wide)) * np.where(is_wide, 1.4, 1)
    found = null.standardised(z, tested, 0, null.WIDTHS)
    assert found[is_wide].std() < 1.25 and found[~is_wide].std() == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("weak_share", [0, 0.3, 0.9])
def test_the_tails_are_those_of_normal_noise_plus_a_student_variable(weak_share):
    rng, count = np.random.default_rng(0), 400_000
    dof = null.TAIL_DOF
    weak = stats.t(dof).rvs(count, rng) * np.sqrt(stats.chi2(dof).median() / dof)
    z = np.sqrt(1 - weak_share) * rng.standard_normal(count) + np.sqrt(weak_share) * weak
    tails = null.Tails.of(weak_share)
    assert np.mean(np.abs(z) > tails.critical(0.05)) == pytest.approx(0.05, rel=0.05)
    assert np.mean(np.abs(tails.to_normal(z)) > 2.576) == pytest.approx(0.01, rel=0.15)


def test_strata_double_by_rank_and_a_list_splits_them():
    found = prior.ranked(np.arange(18), np.linspace(1, 0, 18), size=4)
    assert found.strata.tolist() == [1] * 2 + [2] * 2 + [3] * 4 + [4] * 8 + [5] * 2
    pairs = np.r_[np.arange(18), 40, 99]
    assert found.split_by(np.array([17, 40])).strata_of(pairs)[-4:].tolist() == [5, 7, 6, 0]


def test_plain_q_values_are_benjamini_and_hochbergs_but_for_the_first():
    """q₍ₖ₎ = min over j ≥ k of m·p₍ⱼ₎/j, but the smallest p-value is divided by 0.4 for 1."""
    p_values = np.r_[1e-6, np.sort(np.random.default_rng(0).uniform(0.001, 1, 49) ** 1.5)]
    expected, found = stats.false_discovery_control(p_values), fdr.benjamini_hochberg(p_values, 50)
    np.testing.assert_allclose(found[1:], expected[1:])
    assert found[0] == pytest.approx(50 * 1e-6 / 0.4) and expected[0] < found[0] < found[1]
