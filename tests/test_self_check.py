import numpy as np
import pytest
from scipy.signal import lfilter

import recorded
from lvggm import LatentGraphicalLasso, self_check
from lvggm.simulate import draw_samples, network_model

SPARSE = network_model("chain", 40, 0, np.random.default_rng(0)).sparse


def drawn(count, rng):
    return draw_samples(SPARSE, count, rng) + rng.normal(size=(count, 2)) @ rng.normal(
        0, 0.6, (2, 40)
    )


@pytest.mark.parametrize("kind", ["plain", "subjects", "composition"])
def test_it_is_quiet_where_the_method_holds(kind):
    rng = np.random.default_rng(0)
    samples, design = drawn(400, rng), {}
    if kind == "subjects":
        design = {"subjects": np.arange(400) % 10, "covariates": rng.normal(size=400)}
        samples += 3 * rng.normal(size=(10, 40))[design["subjects"]]
        samples += np.outer(design["covariates"], rng.normal(size=40))
    elif kind == "composition":
        samples = recorded.clr(rng.poisson(200 * np.exp(samples)))
    model = LatentGraphicalLasso().fit(samples, **design)
    found = self_check(model, samples, **design)
    assert not found.warnings and found.n_decoys <= 2 and found.n_edges > 10
    assert found.edge_agreement > 0.9 and found.hidden_agreement.min() > 0.8
    assert len(model.edges_) <= found.edges_at_double[0] <= found.edges_at_double[1] < 100


def test_decoys_see_memory_that_was_denied():
    samples = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=(300, 30)), axis=0)
    model = LatentGraphicalLasso(rank=0, dependence="none").fit(samples)
    with pytest.warns(UserWarning, match="share of false edges"):
        assert self_check(model, samples).decoy_share > 0.7  # Every edge is false.


def test_halves_see_a_network_that_changes():
    samples = lfilter([1], [1, -0.4], draw_samples(SPARSE, 800, np.random.default_rng(0)), axis=0)
    samples[400:, ::2] *= -1
    with pytest.warns(UserWarning, match="same sign"):
        assert self_check(LatentGraphicalLasso().fit(samples), samples).edge_agreement < 0.2


def test_halves_see_a_hidden_variable_that_is_noise():
    rng = np.random.default_rng(0)
    samples = rng.normal(size=(200, 80)) + np.outer(rng.normal(size=200), rng.normal(size=80))
    with pytest.warns(UserWarning, match=r"do not agree on the hidden variables 'rotated_2'\."):
        first, second = self_check(
            LatentGraphicalLasso(rank=2).fit(samples), samples
        ).hidden_agreement
    assert first > 0.95 and second < 0.3
