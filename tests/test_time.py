"""Cycles, times and the lagged network."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter

from lvggm import LatentGraphicalLasso, load_model, save_model
from lvggm.cli import main
from lvggm.io.dates import as_times
from lvggm.simulate import draw_samples, edge_f1, network_model


def seasonal(sparse, period, rng, count=300):
    phases = np.arange(count)[:, None] / period + rng.random(len(sparse))
    peaks = np.maximum(np.sin(2 * np.pi * phases), 0) ** 2 * rng.gamma(2, 1.5, len(sparse))
    return (
        draw_samples(sparse, count, rng)
        + peaks
        + np.outer(np.linspace(0, 2, count), rng.normal(size=len(sparse)))
    )


def diary(rng, size=20, people=30, days=16, hidden=0.0):
    """Six prompts a day, of which some are missed. Returns shuffled rows, and both networks."""
    sparse = network_model("chain", size, 0, rng).sparse
    lagged = np.diag(rng.uniform(0.2, 0.4, size)) + 0.2 * np.eye(size, k=5)
    steps = np.arange(10 * days)
    values = draw_samples(sparse, people * len(steps), rng).reshape(len(steps), people, size)
    for step in steps[1:]:
        values[step] += values[step - 1] @ lagged.T
    drift = lfilter([0.6], [1, -0.8], rng.standard_normal((len(steps), people, 1)), axis=0)
    values += hidden * drift * rng.normal(size=size) + rng.normal(0, 2, (people, size))
    when, who = np.nonzero((steps % 10 < 6)[:, None] & (rng.random((len(steps), people)) < 0.85))
    order = rng.permutation(len(who))
    return values[when, who][order], who[order], when[order], sparse, lagged


def test_seasons_make_no_edges_and_hide_none():
    for seed, period in enumerate([7, 12, 30.4, 52]):
        model = LatentGraphicalLasso().fit(
            seasonal(np.eye(40), period, np.random.default_rng(seed))
        )
        found = float(model.notes_[0].split()[5].rstrip(","))
        assert len(model.edges_) == 0 and model.rank_ >= 3 and found == pytest.approx(period, 0.01)
    sparse = network_model("chain", 40, 0, rng := np.random.default_rng(0)).sparse
    model = LatentGraphicalLasso().fit(samples := seasonal(sparse, 12, rng))
    assert edge_f1(model.sparse_.toarray(), sparse) > 0.9
    assert np.abs(model.covariance_ - np.cov(samples.T)).mean() < 0.05 * samples.var(axis=0).mean()


def test_memory_is_no_cycle():
    """Null hypothesis: xₜ = ρ·xₜ₋₁ + noise, whose spectrum has no line. A wave adds one."""

    def has_cycles(samples):
        model = LatentGraphicalLasso(rank=1, dependence="serial").fit(samples)
        return bool(model.result_.found("cycles"))

    for rng in map(np.random.default_rng, range(10)):
        samples = lfilter([1], [1, -rng.uniform(0, 0.95)], rng.standard_normal((300, 11)), axis=0)
        samples = samples[:, 1:] + 2 * samples[:, :1]
        wave = samples.std() * np.sin(np.arange(300)[:, None] / 2 + rng.uniform(0, 6, 10))
        assert has_cycles(samples + wave) and not has_cycles(samples)


def test_a_slow_drift_is_no_cycle():
    """It comes round 1.6 times, and only the flank of its peak reaches two."""
    for rng in map(np.random.default_rng, range(5)):
        drift = np.sin(np.linspace(0, 3.2 * np.pi, 400)[:, None] + rng.uniform(0, 6, 20))
        model = LatentGraphicalLasso(rank=2).fit(drift + rng.standard_normal((400, 20)))
        assert not model.result_.found("cycles")


def test_without_hidden_variables_the_lags_are_least_squares():
    rng = np.random.default_rng(0)
    samples = rng.standard_normal((2000, 4))
    samples[1:, 2] += 0.3 * samples[:-1, 0]
    samples *= [1, 2, 30, 4]
    found = LatentGraphicalLasso(rank=0).fit(samples, times=np.arange(2000)).lagged_edges_
    design = np.c_[samples[:-1], np.ones(1999), np.arange(1999)]
    slopes, squares = np.linalg.lstsq(design, samples[1:, 2])[:2]
    reach = stats.t.ppf(0.975, 1993) * np.sqrt(
        squares[0] / 1993 * np.linalg.inv(design.T @ design)[0, 0]
    )
    assert found.iloc[:, :2].to_numpy().tolist() == [[0, 2]]
    assert found.coefficient[0] == pytest.approx(slopes[0], rel=0.005)
    assert found.high[0] - found.coefficient[0] == pytest.approx(reach, rel=0.05)


@pytest.mark.parametrize("hidden", [0, 0.7])
def test_diaries_give_both_networks(hidden, tmp_path):
    samples, who, when, sparse, lagged = diary(np.random.default_rng(1), hidden=hidden)
    model = LatentGraphicalLasso().fit(samples, subjects=who, times=np.c_[when // 10, when % 10])
    found = model.lagged_edges_
    truth = lagged[found.target, found.source]
    assert edge_f1(model.sparse_.toarray(), sparse) > 0.9 and model.rank_ == (hidden > 0)
    assert np.sum(truth != 0) >= 34 and np.sum(truth == 0) <= 2
    assert ((found.low < truth) & (truth < found.high)).mean() > 0.8
    dates = pd.Timestamp("2024-03-01") + pd.to_timedelta(when * 2.4, "h")
    other = LatentGraphicalLasso().fit(samples, subjects=who, times=dates).lagged_edges_
    assert set(zip(other.source, other.target, strict=True)) >= set(
        zip(found.source[:30], found.target[:30], strict=True)
    )
    save_model(model, tmp_path / "model.npz")
    pd.testing.assert_frame_equal(load_model(tmp_path / "model.npz").lagged_edges_, found)


def test_short_series_of_noise_do_not_follow_themselves():
    """Taking off each subject's mean alone would give every variable a slope of −1/9."""
    samples = np.random.default_rng(0).standard_normal((3000, 6))
    who, when = np.divmod(np.arange(3000), 10)
    assert LatentGraphicalLasso().fit(samples, subjects=who, times=when).lagged_edges_.empty


def test_a_column_that_tells_the_time_is_named():
    samples, when = seasonal(np.eye(10), 12, np.random.default_rng(0)), np.arange(300)
    with pytest.raises(ValueError, match=r"\[10\] follow from the time"):
        LatentGraphicalLasso().fit(np.c_[samples, when], times=when)


def test_lags_without_times_make_the_rows_a_series():
    samples, who, when, *_ = diary(np.random.default_rng(0), people=8)
    with pytest.warns(UserWarning, match="as by --time row"):
        LatentGraphicalLasso().fit(samples[np.argsort(when)], subjects=who[np.argsort(when)])
    with pytest.warns(UserWarning, match="no lagged network: .* needs 71"):
        LatentGraphicalLasso().fit(samples[:50], times=np.arange(50))


@pytest.mark.parametrize(("count", "words"), [(100, "averaged"), (6, "own means")])
def test_replicates_of_a_time_are_no_new_evidence(count, words):
    rng, when = np.random.default_rng(0), np.arange(600) % count
    samples = 2 * rng.standard_normal((count, 15))[when] + rng.standard_normal((600, 15))
    model = LatentGraphicalLasso().fit(samples, times=when)
    assert words in model.notes_[0] and model.rank_ == len(model.edges_) == 0


def test_times_as_people_write_them():
    def gaps(*texts):
        return np.diff(as_times(np.array(texts, object), "t")).tolist()

    assert gaps("week 9", "week 10", "week 12") == [1, 2] == gaps("0.5", "1.5", "3.5")
    assert len(set(gaps("20240131", "20240201", "20240202"))) == 1
    assert len(set(gaps("31/01/2024 23:00", "01/02/2024 01:00", "01/02/2024 03:00"))) == 1
    assert len(set(gaps("9:30", "10:00", "10:30"))) == 1
    with pytest.raises(ValueError, match="day or the month"):
        gaps("01/02/2024", "02/02/2024", "03/02/2024")
    with pytest.raises(ValueError, match="'late'"):
        gaps("1", "2", "late")


def test_one_file_for_each_subject(tmp_path, capsys):
    samples, who, when, *_ = diary(np.random.default_rng(0), size=8, people=6, days=30)
    table = pd.DataFrame(samples).add_prefix("v").assign(day=when // 10, beep=when % 10)
    paths, out = [tmp_path / f"sub-{k}_rest.csv" for k in range(6)], tmp_path / "fit"
    for k, path in enumerate(paths):
        table[who == k].sort_values(["day", "beep"]).iloc[:, :: (-1) ** k].to_csv(path, index=False)
    (tmp_path / "people.csv").write_text(
        "name,site\n" + "".join(f"sub-{k},{k // 5}\n" for k in range(6))
    )
    command = [
        "fit",
        *map(str, paths),
        "--out",
        str(out),
        "--metadata",
        str(tmp_path / "people.csv"),
    ]
    assert main([*command, "--time", "day", "--time", "beep", "--where", "site=0"]) == 0
    kept = who < 5
    model = LatentGraphicalLasso().fit(
        table.iloc[kept, :8], subjects=who[kept], times=table[kept][["day", "beep"]]
    )
    pd.testing.assert_frame_equal(pd.read_csv(out / "lagged_edges.csv"), model.lagged_edges_)
    assert "The lagged network" in (out / "report.html").read_text("utf-8")
    assert main([*command, "--skip-rule", "lagged_effects"]) == 0
    assert "--time day --time beep" in capsys.readouterr().err
    assert json.loads((out / "summary.json").read_text())["n_variables"] == 8
    assert not (out / "lagged_edges.csv").exists()
