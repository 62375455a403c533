import numpy as np
import pytest
from scipy import stats

from evaluation import scales, simple
from lvggm.simulate import draw_samples, edge_f1, network_model


def test_plain_correlations_get_pearsons_test():
    samples = np.random.default_rng(0).standard_normal((30, 3))
    values, p_values = simple.correlation(samples)
    assert (values[1], p_values[1]) == pytest.approx(tuple(stats.pearsonr(*samples.T[[0, 2]])))


def test_shrunken_correlations_tell_direct_links_from_indirect_ones():
    rng = np.random.default_rng(0)
    sparse = network_model("chain", 60, 0, rng).sparse
    samples = draw_samples(sparse, 2000, rng)
    f1 = {method: edge_f1(simple.network(method, samples), sparse) for method in simple.METHODS}
    assert f1["shrunken"] > 0.9 and f1["correlation"] < 0.8


def test_the_scores_of_scales_worked_by_hand():
    truth = np.array([0, 0, 0, 1, 1])
    assert scales.top(np.array([[0, 1], [2, 3], [3, 4], [0, 2], [1, 4]]), truth) == 3 / 4
    assert scales.recovery(np.array([1, 1, 0, 0, 0]), truth) == pytest.approx((4 / 5 + 0) / 2)
    assert scales.recovery(np.zeros(5, int), truth) == 0
