"""The map, the rotation, and the names that both show."""

import json
import shlex
from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from matplotlib.figure import Figure
from scipy.spatial import KDTree
from sklearn.decomposition._factor_analysis import _ortho_rotation

from lvggm import LatentGraphicalLasso, plot_map
from lvggm.cli import main
from lvggm.report.figures.labels import short_labels
from lvggm.report.maps.colours import by_annotation
from lvggm.report.maps.places import map_of
from lvggm.report.naming import known_names
from lvggm.studies import annotations

RNG = np.random.default_rng(0)
DOMAINS = np.repeat(["calm", "kind", "open"], 30)
PATTERN = (
    pd.get_dummies(DOMAINS).to_numpy() * RNG.choice([-1, 1], (90, 1)) * RNG.uniform(0.6, 1, (90, 1))
)
TABLE = pd.DataFrame(RNG.normal(size=(300, 3)) @ PATTERN.T + RNG.normal(size=(300, 90))).add_prefix(
    "q"
)


@pytest.fixture(scope="module")
def model():
    return LatentGraphicalLasso().fit(TABLE)


def test_the_rotation_is_varimax_and_finds_the_pattern(model):
    rotated = model.rotated_loadings_
    np.testing.assert_allclose(rotated @ rotated.T, model.loadings_ @ model.loadings_.T, atol=1e-10)
    for other, tolerance in [
        (_ortho_rotation(model.loadings_, tol=1e-12).T, 1e-3),
        (PATTERN, 0.05),
    ]:
        assert np.abs(np.corrcoef(rotated.T, other.T)[:3, 3:]).max(axis=1).min() > 1 - tolerance


def test_neighbours_share_a_domain_whatever_their_sign(model):
    places = map_of(model.result_, np.arange(90)).places
    distances, nearest = KDTree(places).query(places, 11)
    assert (DOMAINS[nearest] == DOMAINS[:, None]).mean() > 0.95 and distances[:, 1].min() > 0.03


def test_edges_alone_make_neighbourhoods():
    blocks = RNG.normal(size=(400, 12, 5)).cumsum(axis=2).reshape(400, 60)
    fitted = LatentGraphicalLasso(rank=0).fit(blocks)
    places = map_of(fitted.result_, np.arange(60)).places
    assert (KDTree(places).query(places, 2)[1][:, 1] // 5 == np.arange(60) // 5).mean() > 0.95


def test_true_annotations_name_and_shuffled_ones_do_not(model):
    leaders, about = annotations.leaders(model.rotated_loadings_), pd.DataFrame({"domain": DOMAINS})

    def names(about):
        sets = [(leaders, leaders >= 0), (model.modules_, model.modules_ > 0)]
        found = [annotations.enrichment(own, about, among) for own, among in sets]
        return [name for one in found for name in annotations.names(one).values()]

    assert sorted(names(about)) == sorted(["calm", "kind", "open"] * 2)
    assert sum(bool(names(about.sample(frac=1, random_state=seed))) for seed in range(40)) <= 4


@pytest.mark.parametrize("colour", [None, "rotated_2", pd.Series(DOMAINS, TABLE.columns)[::-1]])
def test_no_label_covers_another(model, colour):
    ax = plot_map(model, colour, Figure(figsize=(6, 4.5)).subplots())
    ax.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in ax.texts]
    assert len(boxes) > 20 and not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    if isinstance(colour, pd.Series):
        assert "calm" in [text.get_text() for text in ax.get_legend().get_texts()]
    if isinstance(colour, str):
        np.testing.assert_allclose(ax.collections[-1].get_array(), model.rotated_loadings_[:, 1])


def test_a_wrong_colour_is_explained(model):
    for colour, words in [("hidden_4", "has 3 hidden"), ([1, 2], "2 values for 90")]:
        with pytest.raises(ValueError, match=words):
            plot_map(model, colour)


def test_symbols_and_taxa_are_the_names():
    lineages = [
        "k__Bacteria; g__Blautia; s__",
        "k__Bacteria; g__Blautia; s__",
        "g__Dorea; s__longicatena",
        None,
    ]
    found = known_names(pd.DataFrame({"taxonomy": lineages}, [*"1234"]), {})
    assert found.tolist() == ["Blautia (1)", "Blautia (2)", "Dorea longicatena", "4"]
    about = pd.DataFrame({"Gene Symbol": ["TP53", "---", "MYC"], "name": ["x"] * 3}, [*"abc"])
    assert known_names(about, {"c": "How are you?"}).tolist() == ["TP53", "b", "How are you?"]


def test_a_survey_shows_its_labels_and_its_command_repeats_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = TABLE.iloc[:, 25:35].assign(sex=np.arange(300) % 2 + 1.0)
    labels = {
        "column_labels": {"q25": "I <b>worry</b> $x$"},
        "variable_value_labels": {"sex": {1: "Male", 2: "Female"}},
    }
    pyreadstat.write_sav(table, "my survey.sav", **labels)
    assert main(["fit", "my survey.sav", "--out", "fit", "--group", "sex", "--missing=-9"]) == 0
    page, figure = (Path("fit", name).read_text("utf-8") for name in ["report.html", "map.svg"])
    assert ">sex = Female</a>" in page and "<b>worry" not in page and "2 groups of sex" in page
    assert "I <b>worry</b> $x$" in "".join(ElementTree.fromstring(figure).itertext())
    summary = json.loads(Path("fit/summary.json").read_text())
    assert list(summary["groups"]) == ["1", "2"] and "q25" in Path("fit/loadings.csv").read_text()
    assert main(shlex.split(summary["command"])[1:]) == 0
    assert Path("fit/report.html").read_text("utf-8") == page


def test_a_chosen_label_names_the_variables_and_blanks_are_no_class():
    about = pd.DataFrame({"symbol": [*"XYZW"], "code": [7, 8, None, 9]}, [*"abcd"])
    assert known_names(about, {}, "code").tolist() == ["7", "8", "c", "9"]
    classes = pd.Series(["Na", "Na", "NA", "NA", " ", "", "K", "K", "N/A"], name="ion")
    assert [one.text for one in by_annotation(classes).keys] == ["Na", "K", "Not known"]
    assert annotations.classes(classes.to_frame()).ion.count() == 4


def test_short_labels_keep_the_words_that_differ():
    names = [f"k__Bacteria|p__Firmicutes|s__{kind}" for kind in ["one", "two"]]
    names += [f"a long name with {number} in the very middle of it" for number in range(3)]
    labels = short_labels(names)
    assert len(set(labels)) == 5 and labels[0].endswith("s__one") and len(labels[0]) == 22
    stem = "Over the last two weeks, how often have you been bothered by "
    ends = ["poor appetite", "feeling tired", "feeling down", "feeling bad", "trouble sleeping"]
    assert short_labels([stem + end for end in ends]) == [f"…{end}" for end in ends]
    pair = [f"When I am with other people I feel {end}" for end in ("at ease", "left out and sad")]
    assert short_labels(pair) == ["…I feel at ease", "…I feel left out and…"]
