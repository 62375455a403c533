"""A job that cannot fit in memory is refused before it starts, with its true cause."""

import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lvggm import LatentGraphicalLasso, read_table
from lvggm.cli import main
from lvggm.cli.footprint import Job
from lvggm.linalg import memory


@pytest.fixture
def fit(tmp_path, monkeypatch, capsys):
    """Fit a table with so many megabytes free, and return the error, if any."""
    monkeypatch.chdir(tmp_path)

    def run(table, free, *flags):
        table.to_csv("data.csv", index=False)
        monkeypatch.setattr(memory, "available_bytes", lambda: free * 10**6)
        code = main(["fit", "data.csv", "--out", "fit", "--rank", "0", *flags])
        assert Path("fit").exists() == (code == 0)
        return capsys.readouterr().err.partition("error: ")[2]

    return run


def noise(length, size):
    return pd.DataFrame(np.random.default_rng(0).normal(size=(length, size))).add_prefix("v")


@pytest.mark.parametrize("flag", ["--adjust", "--group"])
def test_many_levels_are_the_cause_and_the_advice_works(fit, flag):
    table = noise(4200, 30).assign(site=[f"s{row % 600}" for row in range(4200)])
    error = fit(table, 180, flag, "site")
    assert f"The cause is {flag}" in error and "--subject" in error and "--top" not in error
    assert not fit(table, 180, "--subject", "site")


def test_wide_text_is_not_sent_to_the_flag_that_it_has(fit):
    error = fit(noise(4, 20000).round(2), 15, "--top", "100")
    assert "Reading its 20000 columns" in error and "--top" not in error


def test_a_long_list_is_refused_and_works_as_a_prior(fit):
    rows, columns = np.triu_indices(200, 1)
    pairs = pd.DataFrame({"source": rows, "target": columns}).map("v{}".format)
    pairs[::2].to_csv("pairs.csv", index=False)
    assert "9950 listed edges" in fit(noise(50, 200), 100, "--sparse", "pairs.csv")
    assert not fit(noise(50, 200), 100, "--prior", "pairs.csv")


def peak_of(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_the_estimates_cover_what_is_allocated(tmp_path, monkeypatch):
    table, sites = noise(1200, 8), pd.DataFrame({"site": np.arange(1200) % 400}).astype("category")
    peak = peak_of(lambda: LatentGraphicalLasso(rank=0).fit(table, covariates=sites))
    assert peak < Job(1200, 8, 399, 0, True, False, False).needed < 4 * peak
    noise(4, 30000).round(3).to_csv(path := tmp_path / "wide.csv", index=False)
    peak = peak_of(lambda: read_table(path))
    monkeypatch.setattr(memory, "available_bytes", lambda: peak)
    with pytest.raises(ValueError, match="30000 columns"):
        read_table(path)
