from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import recorded
from lvggm import LatentGraphicalLasso, load_model, save_model
from lvggm.simulate import draw_samples, network_model


@pytest.mark.parametrize("gamma", [None, 0.3])
def test_round_trip(tmp_path, gamma):
    rng = np.random.default_rng(0)
    samples = draw_samples(network_model("chain", 20, 1, rng).precision, 500, rng)
    samples = pd.DataFrame(samples - samples.mean(axis=1)[:, None], columns=range(50, 70))
    model = LatentGraphicalLasso(rank=1, gamma=gamma).fit(samples)
    save_model(model, tmp_path / "model.npz")
    restored = load_model(tmp_path / "model.npz")
    assert restored.result_.diagnostics == model.result_.diagnostics
    assert restored.get_params() == model.get_params()
    assert restored.score(samples) == model.score(samples)
    pd.testing.assert_frame_equal(restored.path_, model.path_)
    pd.testing.assert_frame_equal(restored.edge_tests_, model.edge_tests_)


def test_the_thresholds_and_totals_are_stored(tmp_path):
    _, values, rng = recorded.planted(40, 1, 400, 0)
    table = np.c_[
        recorded.levels(values[:, :20], rng), recorded.clr(recorded.counts(values[:, 20:], rng))
    ]
    save_model(model := LatentGraphicalLasso(rank=1).fit(table), tmp_path / "model.npz")
    new = recorded.holes(table[:9], rng)
    np.testing.assert_array_equal(
        load_model(tmp_path / "model.npz").transform(new), model.transform(new)
    )


def test_version_1_still_opens():
    """Never write this file again: it stands for the models that users have stored."""
    model = load_model(Path(__file__).parent / "stored/model_v1.npz")
    assert (model.rank_, model.alpha_, model.status_) == (1, 0.05, "converged")
    assert model.edges_.iloc[0, :2].tolist() == ["a", "β"]
    sample = pd.DataFrame([np.arange(8.0)], columns=list("aβcdefgh"))
    assert model.transform(sample)[0, 0] == pytest.approx(3.487199, abs=1e-6)
    assert model.edge_tests_.empty and model.get_params()["criterion"] == "ebic"


def test_version_2_still_opens():
    """Never write this file again either."""
    model = load_model(Path(__file__).parent / "stored/model_v2.npz")
    assert (model.rank_, model.fdr, len(model.edge_tests_)) == (1, 0.1, 190)
    assert model.edge_tests_.q_value.le(0.1).sum() == len(model.edges_) > 15
    sample = pd.DataFrame([np.arange(20.0)], columns=range(50, 70))
    scores = model.transform(sample, pd.DataFrame({"site": ["b"]}))
    assert scores[0, 0] == pytest.approx(10.445138, abs=1e-6)
    assert model.margins == "gaussian"
    assert model.lagged_edges_.empty and model.centrality_.strength_low.isna().all()


def test_version_3_still_opens():
    """Nor this one."""
    model = load_model(Path(__file__).parent / "stored/model_v3.npz")
    assert (model.rank_, model.rival_rank_) == (0, 2)
    assert (len(model.readings_), model.readings_.shared.sum()) == (31, 8)
    assert model.readings_.rival[0] == pytest.approx(0.294953, abs=1e-6)


def test_version_4_still_opens():
    """Nor this one, of ten items and ten taxa."""
    model = load_model(Path(__file__).parent / "stored/model_v4.npz")
    sample = np.c_[[np.arange(10) % 3], recorded.clr(np.arange(10.0)[None])]
    scores = model.transform(pd.DataFrame(sample, columns=model.feature_names_in_))
    assert (model.margins, len(model.edges_)) == ("auto", 17)
    assert scores[0, 0] == pytest.approx(-0.352682, abs=1e-5)


def test_version_5_still_opens():
    """Nor this one, of diaries."""
    model = load_model(Path(__file__).parent / "stored/model_v5.npz")
    assert len(model.lagged_edges_) == 8
    assert model.lagged_edges_.coefficient[0] == pytest.approx(0.352605, abs=1e-6)
    assert model.centrality_.strength_high[0] == pytest.approx(0.454285, abs=1e-6)


def test_version_6_still_opens():
    """Nor this one, with diagnostics."""
    model = load_model(Path(__file__).parent / "stored/model_v6.npz")
    assert model.result_.found("within_subjects")[0].values == {"count": 4}
    assert "Each of the 4 subjects" in model.notes_[0] and len(model.edges_) == 5


def test_version_7_still_opens():
    """Nor this one, with an effective sample size."""
    model = load_model(Path(__file__).parent / "stored/model_v7.npz")
    assert model.n_effective_ == 300 and model.edge_tests_.unconditioned.notna().all()


def test_version_8_still_opens():
    """Nor this one, with a prior and the command's transforms."""
    model = load_model(Path(__file__).parent / "stored/model_v8.npz")
    assert model.prior.status.tolist() == ["required", "likely"] and len(model.edges_) == 10
    assert [step.name for step in model.result_.recipe.tables[0]] == ["log", "choose"]


@pytest.mark.parametrize(
    ("version", "fine", "coarse"),
    [
        (1, "22111111", "11111111"),
        (2, "44445552222111333311", "1" * 20),
        (3, "11522316462351413", "11022310002301013"),
        (4, "11311421142224311203", "11111111111111111101"),
        (5, "11112233", "11110000"),
        (6, "331122", "000000"),
        (7, "22112111", "11111111"),
        (8, "3121312132", "1111111111"),
    ],
)
def test_a_file_without_modules_keeps_those_of_version_0_4(version, fine, coarse, tmp_path):
    model = load_model(Path(__file__).parent / f"stored/model_v{version}.npz")
    save_model(model, tmp_path / "again.npz")
    for one in (model, load_model(tmp_path / "again.npz")):
        labels = ["".join(map(str, own)) for own in (one.modules_, one.coarse_modules_)]
        assert labels == [fine, coarse]


def test_version_9_opens_with_the_modules_and_the_rotation_that_it_stores(monkeypatch):
    """Never write this file again. It has ranks, both as a transform and as margins."""
    for name in ("varimax", "modules", "coarse_modules"):
        monkeypatch.delattr(f"lvggm.fitting.result.{name}")
    model = load_model(Path(__file__).parent / "stored/model_v9.npz")
    scores = model.transform(
        pd.DataFrame(np.eye(1, 12), columns=model.feature_names_in_), rotated=True
    )
    assert (model.modules_.tolist(), model.coarse_modules_.tolist()) == (
        [1, 3, 2, 1, 0, 1, 1, 2, 2, 2, 3, 1],
        [1, 0, 1, 1, 0, 1, 1, 1, 1, 1, 0, 1],
    )
    assert scores[0] == pytest.approx([0.485488, -0.054954], abs=1e-5)


def test_a_damaged_file_and_a_failed_write_are_named(tmp_path):
    content = bytearray((stored := Path(__file__).parent / "stored/model_v8.npz").read_bytes())
    for place in range(60, len(content) - 2000, 500):
        (tmp_path / "model.npz").write_bytes(content[:place] + bytes(60) + content[place + 60 :])
        with pytest.raises(ValueError, match=r"model\.npz is damaged"):
            load_model(tmp_path / "model.npz")
    with pytest.raises(OSError, match=r"absent.model\.npz"):
        save_model(load_model(stored), tmp_path / "absent/model.npz")


def test_other_files_are_refused(tmp_path):
    path = tmp_path / "model.npz"
    for arrays, message in [({"format_version": 99}, "Upgrade"), ({"x": [{}]}, "not a model")]:
        np.savez(path, **arrays)
        with pytest.raises(ValueError, match=message):
            load_model(path)
