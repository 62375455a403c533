"""A stored model holds no sample's own value."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import recorded
from lvggm import LatentGraphicalLasso, load_model
from lvggm.cli import main
from lvggm.preparation.quantiles import smoothed


@pytest.mark.parametrize("length", [9, 40, 200, 600])
@pytest.mark.parametrize("flags", ["--margins ranks", "--transform rank", "--margins auto"])
def test_no_cell_is_in_the_file(tmp_path, length, flags):
    _, values, rng = recorded.planted(12, 1, length, 0)
    table = np.exp(values)
    table[:, :3] *= values[:, :3] > [-1, 0, np.sort(values[:, 2])[-4]]  # Heaps of zeros.
    table[:, 3:6] = recorded.holes(table[:, 3:6] - 2, rng)
    pd.DataFrame(table).add_prefix("v").to_csv(path := tmp_path / "data.csv", index=False)
    assert main(["fit", str(path), "--out", str(tmp_path / "fit"), *flags.split()]) in (0, 3)
    arrays = np.load(tmp_path / "fit/model.npz")
    stored = np.concatenate([one.ravel() for one in arrays.values() if one.dtype.kind == "f"])
    cells = table[np.nan_to_num(table) != 0]
    assert not np.isclose(stored[:, None], cells, rtol=1e-10, atol=0).any()


@pytest.mark.parametrize("length", [60, 250, 1000])
def test_the_scores_are_those_of_the_exact_ranks(length):
    _, values, _ = recorded.planted(30, 2, length, 0)
    model = LatentGraphicalLasso(rank=2, margins="ranks").fit(skewed := np.exp(1.5 * values))
    normal = stats.norm.ppf((stats.rankdata(skewed, axis=0) - 0.5) / length)
    expected = LatentGraphicalLasso(rank=2, margins="gaussian").fit_transform(normal)
    assert np.sqrt(np.mean((model.transform(skewed) - expected) ** 2)) < 0.1


def test_the_command_fits_the_exact_ranks(tmp_path):
    _, values, _ = recorded.planted(12, 1, 150, 0)
    np.save(path := tmp_path / "data.npy", np.exp(values))
    assert main(["fit", str(path), "--out", str(tmp_path / "fit"), "--transform", "rank"]) == 0
    expected = LatentGraphicalLasso().fit(stats.norm.ppf(stats.rankdata(values, axis=0) / 151))
    np.testing.assert_allclose(
        load_model(tmp_path / "fit/model.npz").precision_, expected.precision_
    )


@pytest.mark.parametrize("seed", range(20))
def test_smoothing_keeps_order_scales_and_heaps(seed):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=rng.integers(3, 300))
    scale, heaped = 2.5 * np.clip(values.round(), -3, 3), np.maximum(values, 0.5)
    ordered = np.sort([scale, heaped, values.round(1), np.exp(4 * values)], axis=1)
    result = smoothed(np.c_[ordered, np.full(4, np.nan)])
    assert np.isnan(result[:, -1]).all() and (np.diff(result[:, :-1]) >= 0).all()
    np.testing.assert_array_equal(result[0, :-1], ordered[0])
    assert (heap := np.sum(heaped == 0.5)) < 10 or np.sum(result[1] == 0.5) == heap
    np.testing.assert_allclose(smoothed(1e3 * ordered), 1e3 * result[:, :-1], atol=1e-9)
