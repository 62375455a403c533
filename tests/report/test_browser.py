"""The pages in Chromium. Any request, dialog or line in the console fails a test."""

import json
import os
import re
import shutil
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

BROWSER = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)
PAGES = ["report.html", "0/report.html", "1/report.html", "new/report.html"]
TABLES = """[...document.querySelectorAll('table[data-file]')].map((one) => [
    one.dataset.file,
    [...one.tHead.rows[0].cells].map((cell) => JSON.parse(cell.dataset.columns)),
    [...one.tBodies[0].rows].map((row) => [...row.cells].map((cell) => cell.textContent))])"""
BOXES = """(selector) => [...document.querySelectorAll(selector)].map((one) => {
    const { x, y, width, height } = one.getBBox();
    return [x + width / 2, y + height / 2, width / 2, height / 2, +one.dataset.node] })"""
SMALLEST_TEXT = """Math.min(...[...document.querySelectorAll('svg text')]
    .filter((one) => one.checkVisibility())
    .map((one) => [one.getAttribute('font-size'), one.getScreenCTM()])
    .map(([size, { a, b }]) => size * Math.hypot(a, b)))"""


@pytest.fixture(scope="module")
def browser():
    if BROWSER is None and not os.environ.get("CI"):
        pytest.skip("There is no Chromium on the PATH.")
    assert BROWSER, "CI must have Chromium on its PATH."
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=BROWSER)


@pytest.fixture
def page(browser, study):
    page, faults = browser.new_page(), []
    page.on("request", lambda one: one.url.startswith(("file:", "blob:")) or faults.append(one.url))
    for event in ["pageerror", "dialog", "console"]:
        page.on(event, lambda what: faults.append(str(what)))
    page.goto((study / "report.html").as_uri())
    yield page
    page.close()
    assert not faults


def read(path):
    return pd.read_csv(path, converters={"auc_of": str, "fit_auc_of": str})


def names_of(folder):
    variables = read(folder / "variables.csv").set_index("variable")
    own = variables.own if "own" in variables else pd.Series(index=variables.index, dtype=object)
    return own.fillna(variables.index.to_series())


def is_rounded(shown, value):
    """Whether a cell is the value, to the digits that it shows."""
    digits, _, power = shown.partition("e")
    step = 10.0 ** (int(power or 0) - len(digits.partition(".")[2]))
    return abs(float(shown) - value) <= 0.5001 * step


def saved(page, button):
    with page.expect_download() as download:
        page.locator(button).first.press("Enter")
    root = ElementTree.fromstring(download.value.path().read_text("utf-8"))
    assert root.get("width").endswith("pt")
    assert root.get("width")[:-2] == root.get("viewBox").split()[2]
    assert min(float(one.get("font-size")) for one in root.findall("{*}text")) >= 6
    return download.value.suggested_filename, root


def texts_of(root):
    return [one.text for one in root.findall("{*}text")]


def test_every_table_holds_what_its_file_does(page, study, diary):
    seen = set()
    for path in [*(study / name for name in PAGES), diary / "report.html"]:
        page.goto(path.as_uri())
        names = {} if path.parent.name == "new" else names_of(path.parent).to_dict()
        for file, heads, rows in page.evaluate(TABLES):
            table = read(path.parent / file).replace(
                dict.fromkeys(["source", "target", "variable"], names)
            )
            texts = [
                k
                for k, (name, *_) in enumerate(heads)
                if name in table.select_dtypes(exclude="number")
            ]
            if "kind" in table:
                table = table[table.kind != "module"]
            keys = table[[heads[k][0] for k in texts]].fillna("").itertuples(index=False, name=None)
            records = dict(zip(keys, table.to_dict("records"), strict=True))
            for row in rows:
                record = records[tuple(row[k] for k in texts)]
                for k in (k for k, one in enumerate(heads) if k not in texts and one[0] in record):
                    values = [record[name] for name in heads[k] if pd.notna(record[name])]
                    cells = re.findall(r"\S*\d", row[k])
                    assert len(cells) == len(values) and all(map(is_rounded, cells, values)), (
                        file,
                        row,
                    )
            seen.add(file)
    assert len(seen) >= 9 and {"group_tests.csv", "lagged_edges.csv", "preservation.csv"} <= seen


@pytest.mark.parametrize(("name", "count"), [("", 499), ("0", 299), ("1", 200)])
def test_the_words_and_the_map_hold_what_the_files_do(page, study, name, count):
    page.goto(((folder := study / name) / "report.html").as_uri())
    edges, names = read(folder / "edges.csv"), names_of(folder)
    variables = read(folder / "variables.csv").set_index("variable")
    loadings = read(folder / "rotated_loadings.csv").set_index("variable")
    found = f"{loadings.shape[1]} hidden variables and {len(edges)} edges, among 70 variables"
    assert f"{found} in {count} samples" in page.inner_text("#found")
    assert f"{count} samples of 70 variables" in page.inner_text("#methods")
    source, target, value = edges.iloc[0]
    assert (
        f"{names[source]} and {names[target]}, with a partial correlation of {value:+.2f}"
        in page.inner_text("#findings")
    )
    words = page.evaluate("document.body.innerHTML.split('<script')[0]")
    assert not re.search(r"hidden_\d", words)
    assert set(re.findall(r"rotated_\d+", words)) == set(loadings)
    assert set(re.findall(r"module_\d+", words)) == set(
        read(folder / "module_scores.csv").columns[1:]
    )
    for number, row in enumerate(page.locator("#modules tbody tr").all_inner_texts(), 1):
        own = variables[variables.coarse_module == number]
        hub = names[own.membership.abs().idxmax()]
        assert row.startswith(f"module_{number}") and f"\t{len(own)}\t{hub}" in row

    # Each dot has the colour of its module in the legend, and the sum has no dot.
    fills = page.evaluate(
        "[...map.querySelectorAll('circle')].map((one) => one.getAttribute('fill'))"
    )
    keys = [one for one in page.locator("#map .key").all_text_contents() if "module" in one]
    legend = dict(zip(fills[70:], keys, strict=True))
    for fill, number in zip(fills, variables.coarse_module[:70], strict=False):
        assert legend[fill].startswith(f"module_{number}:" if number else "In no module")
    page.fill("#search", source)
    assert f"module_{variables.coarse_module[source]}" in page.inner_text("#panel")
    own = edges[(edges.source == source) | (edges.target == source)]
    assert (
        page.locator("#panel button").all_inner_texts()
        == names[own.source.where(own.source != source, own.target)].tolist()
    )
    page.fill("#search", "total")
    assert "left out of the fit" in page.inner_text("#panel")


def test_the_groups_say_one_thing(page, study):
    tests = read(study / "group_tests.csv").set_index("test")
    summary, said = json.loads((study / "summary.json").read_text()), page.inner_text("#findings")
    assert summary["p_value"] == pytest.approx(tests.p_value["networks"])
    assert f"networks differ as a whole (p = {summary['p_value']:.2g})" in said
    assert (
        f"{len(read(study / 'differences.csv'))} pairs" in said and "in level were removed" in said
    )
    assert "'copy of s5'" in " ".join(summary["warnings"])
    compared = (
        read(study / "centrality_differences.csv")
        .query("measure == 'strength'")
        .set_index("variable")
    )
    for label in "01":
        own = read(study / label / "centrality.csv").set_index("variable").strength
        np.testing.assert_allclose(compared[label], own[compared.index])
    page.select_option("#view", "arm = 1")
    page.click(".factor summary")
    page.click("[data-hidden=rotated_1]")
    drawn, loadings = (
        page.text_content("#map"),
        read(study / "rotated_loadings.csv").set_index("variable").rotated_1,
    )
    assert "The network of arm = 1" in drawn and "loading on rotated_1, of all samples" in drawn
    assert page.inner_text("#panel button") == names_of(study)[loadings.abs().idxmax()]
    assert f"{loadings.abs().max():.2f}" in drawn
    page.select_option("#colour", "pathway")
    assert page.locator("#map .key").all_text_contents()[-3:] == ["first", "third", "Not known"]


def test_back_reload_and_links_keep_the_view(page, study):
    count = len(read(study / "1/edges.csv"))
    page.select_option("#view", "arm = 1")
    page.select_option("#view", "Differences")
    assert "purple" in page.inner_text("#panel") and "Solid blue" not in page.inner_text("#panel")
    page.go_back()
    page.click("a[href='#groups']")
    assert page.evaluate("scrollY") > 500
    page.click("#fits a >> nth=1")
    assert not page.locator("#groups").count() and page.locator("a[href='../report.html']").count()
    for action in (page.go_back, page.reload):
        action()
        assert page.input_value("#view") == "arm = 1"
        assert page.inner_text("#status").startswith(f"{count} edges")
    page.go_back()
    assert page.input_value("#view") == "All samples"


def test_the_slider_counts_as_the_file_does(page, study):
    q_values = read(study / "edge_tests.csv").q_value
    stops = page.evaluate("""Array.from({length: 26}, (_, k) => {
        slider.value = -k / 2.5; update();
        return [+level.textContent, parseInt(status.textContent)] })""")
    assert all(count == (q_values <= level).sum() for level, count in stops)


def test_the_keyboard_the_pointer_and_a_pinch(page, markup):
    page.focus("#search")
    page.keyboard.type("g1")
    assert page.inner_text("#panel h3") == "G1" and page.locator("#matches button").count() == 11
    page.locator("#matches button").nth(3).press("Enter")
    assert page.inner_text("#panel h3") == "G12"
    before = page.evaluate("[state.x, state.zoom]")
    for key in ("ArrowRight", "+"):
        page.press("#map", key)
    assert np.greater(page.evaluate("[state.x, state.zoom]"), before).all()
    page.press("#map", "Escape")
    assert not page.locator("#panel h3").count()
    x, y = page.evaluate("drawn.places[20]")
    page.click("#map", position={"x": x, "y": y})
    assert page.inner_text("#panel h3") == markup and not page.locator("img").count()
    page.click("#all")
    for _ in range(20):
        page.dispatch_event(
            "#map", "wheel", {"deltaY": -2, "ctrlKey": True, "clientX": 300, "clientY": 500}
        )
    assert 1.2 < page.evaluate("state.zoom") < 2


@pytest.mark.parametrize("width", [1200, 360])
def test_names_stand_by_their_dots_at_any_width(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    page.reload()
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate(SMALLEST_TEXT) * 72 / 96 >= 6
    for variable in ["null", *range(0, 70, 9)]:
        near = page.evaluate(f"select({variable}), [...nodesNear(state.view, state)]")
        labels, dots = (
            np.array(page.evaluate(BOXES, "#map [data-node]")),
            np.array(page.evaluate("drawn.places")),
        )
        gaps = np.linalg.norm(
            (np.abs(labels[:, None, :2] - dots) - labels[:, None, 2:4]).clip(0), axis=2
        )
        assert (gaps.argmin(axis=1) == labels[:, 4]).all() and len(labels) > 5
        _, _, across, down = page.evaluate("drawn.frame")
        is_inside = (np.abs(dots[near] - dots[near[:1]]) < [across / 2 - 80, down / 2 - 20]).all(
            axis=1
        )
        assert set(np.array(near)[is_inside]) <= set(labels[:, 4])


@pytest.mark.parametrize("kind", ["study", "diary"])
def test_the_page_and_the_file_draw_one_map(page, request, kind):
    page.goto(((folder := request.getfixturevalue(kind)) / "report.html").as_uri())
    ours, theirs = saved(page, "#save")[1], ElementTree.parse(folder / "map.svg").getroot()
    assert sorted(texts_of(ours)) == sorted(texts_of(theirs))
    for tag, names in [
        ("circle", ["cx", "cy", "r"]),
        ("text", ["x", "y", "font-size"]),
        ("polyline", ["points", "stroke-width"]),
    ]:
        numbers = [
            np.sort(
                [
                    float(part)
                    for one in root.findall("{*}" + tag)
                    for name in names
                    for part in re.split("[ ,]", one.get(name))
                ]
            )
            for root in (ours, theirs)
        ]
        np.testing.assert_allclose(*numbers, atol=0.11)


def test_each_saved_figure_explains_itself(page, diary):
    page.select_option("#view", "arm = 1")
    page.select_option("#width", "180")
    page.fill("#fdr", "-1")
    page.fill("#search", "<img")
    name, root = saved(page, "#save")
    said = " | ".join(texts_of(root))
    assert name == "data_map_arm_1_module_q_0_005_v20.svg" and "</script><img" in said
    for words in ["of arm = 1", "with q ≤ 0.005", "Width: partial", "Colour: the modules of all"]:
        assert words in said
    for figure, words in [
        ("groups", "The network of arm = 0"),
        ("edges", "95% intervals"),
        ("strength", "Strength"),
        ("associations", "age"),
    ]:
        name, root = saved(page, f"[data-name={figure}] button")
        assert name == f"data_{figure}.svg" and words in " ".join(texts_of(root))
    page.goto((diary / "report.html").as_uri())
    assert "5 at each of 10 shares, but 20 at" in " ".join(
        texts_of(saved(page, "[data-name=stability] button")[1])
    )


def test_lags_and_joined_tables(page, diary):
    page.goto((diary / "report.html").as_uri())
    page.select_option("#view", "Lagged")
    assert {"one.csv", "two.csv", "anxious"} <= set(page.locator("#map text").all_text_contents())
    page.fill("#search", "tired")
    assert page.locator("#panel td").first.inner_text() == "from happy"
    methods = page.inner_text("#methods")
    assert "decoys" in methods and "should" not in methods and "CS-" in page.inner_text("#trust")


def test_print_is_whole_and_vector(page, study, tmp_path):
    from pypdf import PdfReader

    page.pdf(path=tmp_path / "report.pdf")
    sheets = PdfReader(tmp_path / "report.pdf").pages
    texts, q_values = [one.extract_text() for one in sheets], read(study / "edge_tests.csv").q_value
    assert all(f"{q:.1e}" in " ".join(texts) for q in q_values[q_values <= 0.05])
    assert not any(one.images for one in sheets) and "Colour: the modules" in " ".join(texts)
    assert sum("Predictability" in one and "hidden" in one for one in texts) > 1  # A repeated head.


def test_the_map_shows_without_scripts(browser, study):
    page = browser.new_context(java_script_enabled=False).new_page()
    page.goto((study / "report.html").as_uri())
    assert page.is_visible("#figure svg") and not page.is_visible("#map")
