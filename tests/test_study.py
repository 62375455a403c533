"""A whole study on the command line, and its report in a browser."""

import json
import shutil
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from lvggm import LatentGraphicalLasso
from lvggm.cli import main
from lvggm.report.maps.labels import short_labels
from lvggm.simulate import draw_samples, network_model

MARKUP = "</script><img src=x onerror=alert(1)>"
NAMES = [MARKUP, *(f"v{number}" for number in range(1, 60))]
ARMS = ["../a", "b <i>"]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("study"), np.random.default_rng(0)
    sparse = network_model("modules", 60, 0, rng).sparse
    other = sparse.copy()
    other[:10, :10] = np.diag(sparse.diagonal()[:10])
    about = pd.DataFrame(
        {
            "pH": rng.normal(7, 1, 1200),
            "batch": rng.integers(1, 4, 1200),
            "arm": np.repeat(ARMS, 600),
        },
        [f"{number:04}" for number in range(1200)],
    )
    samples = np.vstack([draw_samples(matrix, 600, rng) for matrix in (sparse, other)])
    samples += np.c_[about.pH, 2 * (about.batch == 2)] @ rng.normal(0, 0.7, (2, 60))
    pd.DataFrame(samples, about.index, NAMES).to_csv(folder / "data.csv")
    text = about[:0:-1].to_csv(sep="\t", index_label="#SampleID")
    (folder / "samples.tsv").write_text(
        text.replace("\n", "\n#q2:types\tnumeric\tcategorical\tcategorical\n", 1)
    )
    pd.DataFrame({"pathway": np.repeat([*"=BCDEF"], 10)}, NAMES)[::-1].to_csv(
        folder / "variables.csv"
    )
    return folder


def fit(study, out, *arguments, code=0):
    files = ["--metadata", study / "samples.tsv", "--annotations", study / "variables.csv"]
    assert (
        main(list(map(str, ["fit", study / "data.csv", "--out", out, *files, *arguments]))) == code
    )
    return json.loads((out / "summary.json").read_text()) if code == 0 else None


@pytest.fixture(scope="module")
def compared(study):
    fit(study, study / "fit", "--group", "arm", "--adjust", "batch")
    return study / "fit"


def test_hidden_variables_are_named_and_modules_described(study, tmp_path):
    summary = fit(study, tmp_path)
    assert {one["column"] for one in summary["follows"]} == {"pH", "batch"}
    assert any("no row" in text and "'0000'" in text for text in summary["warnings"])
    assert "follows pH" in (tmp_path / "report.html").read_text("utf-8")
    table, graph = (
        pd.read_csv(tmp_path / "variables.csv", index_col=0),
        nx.read_graphml(tmp_path / "graph.graphml"),
    )
    assert table.degree.to_dict() == dict(graph.degree) == dict(graph.nodes(data="degree"))
    assert (
        table.pathway.iloc[0] == "'=" and len({one["value"] for one in summary["enrichment"]}) >= 4
    )


def test_groups_get_folders_that_a_later_run_removes(study, compared, tmp_path):
    summary = json.loads((compared / "summary.json").read_text())
    assert {one["column"] for one in summary["follows"]} == {"pH"} and summary["n_samples"] == 1199
    assert summary["groups"] == dict(zip(ARMS, ["_a", "b_i_"], strict=True))
    differences = pd.read_csv(compared / "differences.csv")
    assert len(differences) > 5 and differences.target.isin(NAMES[:10]).mean() > 0.8
    out = shutil.copytree(compared, tmp_path / "fit")
    (out / "_a/notes.txt").write_text("mine")
    fit(study, out)
    assert [path.name for path in out.glob("*/*")] == ["notes.txt"] and not (
        out / "differences.csv"
    ).exists()


def test_a_column_of_the_data_is_a_covariate_and_stays_out_of_the_composition(tmp_path):
    rng = np.random.default_rng(0)
    table = (
        pd.DataFrame(rng.lognormal(size=(300, 12))).add_prefix("t").assign(pH=rng.normal(size=300))
    )
    table.to_csv(data := tmp_path / "data.csv", index=False)
    assert (
        main(["fit", str(data), "--out", str(tmp_path), "--adjust", "pH", "--transform", "clr"])
        == 0
    )
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["n_variables"], summary["n_edges"], summary["rank"]) == (12, 0, 0)


def test_an_unknown_column_is_explained(study, tmp_path, capsys):
    fit(study, tmp_path, "--adjust", "age", code=1)
    assert "'pH', 'batch', 'arm'" in capsys.readouterr().err


def test_short_labels_still_differ():
    names = [f"k__Bacteria|p__Firmicutes|s__{kind}" for kind in ["one", "two"]]
    names += [f"a long name with {number} in the very middle of it" for number in range(3)]
    labels = short_labels(names)
    assert len(set(labels)) == 5 and labels[0].endswith("s__one") and len(labels[0]) == 22


BROWSER = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)


@pytest.mark.skipif(BROWSER is None, reason="There is no Chromium on the PATH.")
def test_the_report_in_a_browser(compared):
    from playwright.sync_api import sync_playwright

    address, edges = (
        Path(compared / "report.html").as_uri(),
        pd.read_csv(compared / "edge_tests.csv"),
    )
    edges, requests, errors = edges[edges.q_value <= 0.05], [], []
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=BROWSER)
        page = browser.new_page()
        page.on("request", lambda request: requests.append(request.url))
        for event in ["pageerror", "dialog", "console"]:
            page.on(event, lambda what: errors.append(what))
        page.goto(address)
        assert page.inner_text("#status").startswith(f"{len(edges)} edges")
        page.fill("#search", "<IMG")
        assert page.inner_text("#panel h3") == MARKUP and not page.locator("img[src=x]").count()
        neighbours = page.locator("#panel button").all_inner_texts()
        assert sorted(neighbours) == sorted(edges.target[edges.source == MARKUP]) != []
        page.fill("#search", "")  # The search left its variable in the middle.
        page.click("#map")
        assert page.inner_text("#panel h3") == MARKUP
        page.fill("#fdr", "-10")
        assert 0 < int(page.inner_text("#status").split()[0]) < len(edges)
        page.fill("#fdr", "0")
        page.select_option("#view", "Differences")
        assert page.inner_text("#status").startswith(
            f"{len(pd.read_csv(compared / 'differences.csv'))} edges"
        )
        page.select_option("#colour", label="pathway")
        assert page.locator("#legend span", has_text="●").count() == 6
        page.click(".factor summary")
        page.click("[data-hidden='0']")
        loadings = pd.read_csv(compared / "rotated_loadings.csv", index_col=0).rotated_1
        assert page.inner_text("#panel button") == loadings.abs().idxmax()
        assert f"{loadings.abs().max():.2f}" in page.inner_text("#legend")
        for width in [1200, 390]:
            page.set_viewport_size({"width": width, "height": 800})
            page.click("#all")
            boxes = np.array(page.evaluate("boxes"))
            is_before = (boxes[:, None, :2] + boxes[:, None, 2:] <= boxes[:, :2]).any(axis=2)
            assert np.sum(~(is_before | is_before.T)) == len(boxes) > 5
            assert page.evaluate("document.documentElement.scrollWidth") <= width
        plain = browser.new_context(java_script_enabled=False).new_page()
        plain.goto(address)
        assert plain.is_visible("#figure svg") and not plain.is_visible("#map")
    assert not errors and [url for url in requests if not url.startswith("data:")] == [address]


@pytest.mark.skipif(BROWSER is None, reason="There is no Chromium on the PATH.")
def test_lags_tables_and_known_names_in_a_browser(tmp_path):
    from playwright.sync_api import sync_playwright

    table = pd.DataFrame(np.random.default_rng(0).standard_normal((400, 6)), columns=[*"abcdef"])
    table["e"] += 0.5 * table.a.shift(fill_value=0)
    paths = [str(tmp_path / name) for name in ["one.csv", "two.csv", "about.csv"]]
    table.rename("s{}".format).iloc[:, :3].to_csv(paths[0])
    table.rename("s{}".format).iloc[:, 3:].to_csv(paths[1])
    pd.DataFrame({"symbol": [MARKUP, *"BCDEF"]}, table.columns).to_csv(paths[2])
    flags = ["--join", paths[1], "--annotations", paths[2], "--time", "row", "--check"]
    assert main(["fit", paths[0], "--out", str(tmp_path), *flags]) == 0
    with sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=BROWSER).new_page()
        page.goto((tmp_path / "report.html").as_uri())
        assert {"● one.csv", "■ two.csv"} <= set(page.locator("#legend span").all_inner_texts())
        page.select_option("#view", "Lagged")
        page.fill("#search", "e")
        assert page.locator("#panel td").first.inner_text() == f"from {MARKUP}"
        assert "decoys" in page.inner_text("#methods") and not page.locator("img[src=x]").count()


def test_a_weak_cause_that_the_metadata_shows_is_adjusted_for(tmp_path):
    rng, hosts = np.random.default_rng(0), np.arange(150) // 50
    chains = lfilter([0.6], [1, -0.8], rng.standard_normal((150, 10, 9)))[..., 3:]
    samples = (chains + rng.normal(0, 0.45, (3, 10, 1))[hosts]).reshape(150, 60)
    assert LatentGraphicalLasso().fit(samples).rank_ == 0
    table = pd.DataFrame(samples).add_prefix("t").assign(host=[f"h{k}" for k in hosts])
    table.sample(frac=1, random_state=0).to_csv(data := tmp_path / "data.csv", index=False)
    assert main(["fit", str(data), "--out", str(tmp_path)]) == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["rank"] == 0 and any("'host' moves" in text for text in summary["warnings"])
    edges = pd.read_csv(tmp_path / "edges.csv").iloc[:, :2].map(lambda name: int(name[1:]))
    assert len(edges) > 45 and (edges.target - edges.source == 1).mean() > 0.93
