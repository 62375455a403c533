"""The report in a browser, its figure, and its methods paragraph."""

import html
import re
import shutil
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import lvggm
import recorded
from lvggm.cli import main
from lvggm.report.maps.figure import Drawn
from lvggm.report.maps.labels import short_labels
from lvggm.report.maps.views import views

BROWSER = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)
MARKUP = "<img src=x onerror=alert(1)>"
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    parts = [
        recorded.planted(70, 2, length, seed)[1] for length, seed in [(300, 0), (200, 0), (200, 1)]
    ]
    parts[1][:, :9] = parts[2][:, :9]
    table = pd.DataFrame(np.vstack(parts[:2])).add_prefix("v").rename(columns={"v20": MARKUP})
    table.assign(arm=np.repeat(["a", "b"], [300, 200])).to_csv(folder / "data.csv", index=False)
    assert main(["fit", str(folder / "data.csv"), "--out", str(folder), "--group", "arm"]) == 0
    return folder


@pytest.fixture(scope="module")
def browser():
    if BROWSER is None:
        pytest.skip("There is no Chromium on the PATH.")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=BROWSER)


@pytest.fixture
def page(browser, folder):
    page, faults = browser.new_page(), []
    page.on(
        "request", lambda one: one.url.startswith(("file:", "data:", "blob:")) or faults.append(one)
    )
    for event in ["pageerror", "dialog", "console"]:
        page.on(event, lambda what: faults.append(what))
    page.goto((folder / "report.html").as_uri())
    yield page
    assert not faults


def test_back_and_reload_keep_the_view(page, folder):
    page.select_option("#view", "arm = b")
    count = len(pd.read_csv(folder / "b/edges.csv"))
    page.click("text=b/report.html")
    text = page.inner_text("body")
    assert (
        f"{count} edges, among 70 variables in 200 samples" in text
        and "500 samples" not in page.inner_text("#methods")
    )
    assert not page.locator("#groups").count() and page.locator("a[href='../report.html']").count()
    for action in (page.go_back, page.reload):
        action()
        assert page.input_value("#view") == "arm = b"
        assert page.inner_text("#status").startswith(f"{count} edges")
    page.select_option("#view", "Differences")
    assert "purple" in page.inner_text("#panel") and "Solid blue" not in page.inner_text("#panel")


def test_the_slider_counts_as_the_file_does(page, folder):
    q_values = pd.read_csv(folder / "edge_tests.csv", float_precision="round_trip").q_value
    stops = page.evaluate("""Array.from({length: 101}, (_, k) => {
        slider.value = -k / 10; update();
        return [+level.textContent, parseInt(status.textContent)] })""")
    assert all(count == (q_values <= level).sum() for level, count in stops)


def test_the_keyboard_alone(page):
    page.keyboard.press("Tab")
    page.focus("#search")
    page.keyboard.type("v1")
    assert page.inner_text("#panel h3") == "v1" and page.locator("#matches button").count() == 11
    page.locator("#matches button").nth(3).press("Enter")
    assert page.inner_text("#panel h3") == "v12"
    before = page.evaluate("[camera.x, camera.zoom]")
    for key in ("ArrowRight", "+", "Escape"):
        page.press("#map", key)
    assert np.greater(page.evaluate("[camera.x, camera.zoom]"), before).all()
    assert not page.locator("#panel h3").count()


def assert_legible(svg, millimetres):
    """No text is under 6 points, and the legend, which is the last to use each colour, has all."""
    root = ElementTree.fromstring(svg)
    points = millimetres / 25.4 * 72 / float(root.get("viewBox").split()[2])
    assert min(float(one.get("font-size")) for one in root.findall("{*}text")) * points >= 6
    top = min(
        float(one.get("y"))
        for one in root.findall("{*}text")
        if re.search("edge$|differs$", one.text)
    )
    dots = [(one.get("fill"), float(one.get("cy"))) for one in root.findall("{*}circle")]
    keys = [colour for colour, y in dots if y > top]
    assert {colour for colour, _ in dots} == set(keys) and len(set(keys)) == len(keys)
    return [one.text for one in root.findall("{*}text")]


@pytest.mark.parametrize("width", [85, 180])
def test_a_view_is_saved_with_its_legend(page, folder, width):
    assert "Positive edge" in assert_legible((folder / "map.svg").read_text(), width)
    page.select_option("#view", "Differences")
    page.select_option("#width", str(width))
    page.fill("#search", "<img")
    with page.expect_download() as download:
        page.press("#save", "Enter")
    texts = assert_legible(download.value.path().read_text(), width)
    assert "Pair that differs" in texts and any(text.startswith("<img") for text in texts)


def test_print_has_every_edge_with_its_q_value(page, folder):
    pypdf = pytest.importorskip("pypdf")
    page.pdf(path=folder / "report.pdf")
    text = " ".join(one.extract_text() for one in pypdf.PdfReader(folder / "report.pdf").pages)
    q_values = pd.read_csv(folder / "edge_tests.csv").q_value
    assert all(f"{q:.1e}" in text for q in q_values[q_values <= 0.05]) and "Bridge" in text


@pytest.mark.parametrize("size", [6, 25, 50])
def test_in_a_diagram_no_node_lies_on_an_edge(size):
    model = lvggm.LatentGraphicalLasso(rank=1).fit(recorded.planted(size, 1, 900, 0)[1]).result_
    drawn = Drawn.of(model, found := views(model, {}, None), list(map(str, model.names)))
    points, steps = drawn.chart.places @ [1, 1j], np.linspace(0, 1, 200)
    assert drawn.marks[-2:] == [str(size - 1), "H1"] and len(found[0].ends) > size / 2
    for ends in found[0].ends:
        path = points[ends[0]] + steps * np.diff(points[ends])
        assert np.abs(np.delete(points, ends)[:, None] - path).min() > drawn.chart.radius


def test_plot_map_has_the_views():
    values = recorded.planted(8, 0, 600, 0)[1]
    values[1:, 0] += 0.5 * values[:-1, 1]
    values[300:, 2] += values[300:, 3]
    model = lvggm.LatentGraphicalLasso().fit(values, times=np.arange(600))
    compared = lvggm.compare_groups(values, np.arange(600) // 300)
    for fit, view, key in [
        (model, "lagged", "Positive lagged effect"),
        (compared, None, "Pair that differs"),
        (compared, 1, "Positive edge"),
    ]:
        legend = lvggm.plot_map(fit, ax=Figure().subplots(), view=view).get_legend()
        assert key in [text.get_text() for text in legend.get_texts()]
    with pytest.raises(ValueError, match="view is 'differences'"):
        lvggm.plot_map(model, view="differences")


def test_long_questions_keep_the_words_that_differ():
    stem = "Over the last two weeks, how often have you been bothered by "
    labels = short_labels(
        [stem + end for end in ("poor appetite", "feeling tired", "trouble sleeping")]
    )
    assert labels == ["…poor appetite", "…feeling tired", "…trouble sleeping"]


@pytest.mark.parametrize(
    ("flags", "said", "unsaid"),
    [
        ("", ["to 120 samples of 12", "2 duplicate samples", "empirical null"], ["left out"]),
        ("--transform log", ["1 was added", "Poisson counts"], ["ranks", "depth"]),
        ("--transform clr --top 8", ["Of 12 variables, the 8", "total was treated as unknown"], []),
        (
            "--group site --transform rank",
            ["adjusted for site", "2 groups of site", "strata", "p = "],
            ["for group"],
        ),
        (
            "--subject who --time row --margins gaussian",
            ["previous sample", "lagged effects passed"],
            ["latent"],
        ),
        ("--subject who --between", ["to 16 subjects' means", "between subjects"], ["within"]),
        ("--where site=x --drop v3", ["site=x", "on request (1)", "of 11 variables"], []),
        (
            "--missing 0 --censored --transform log",
            ["detection limit", "censored at a limit"],
            ["at random"],
        ),
        (
            "--missing 0 --rank 1 --skip-rule censored_blanks",
            ["missing at random", "1, was set"],
            ["Horn"],
        ),
        ("--alpha 0.2 --rank 0", ["l1 penalty of 0.2", "to 122 samples"], ["q-value", "duplicate"]),
    ],
)
def test_the_methods_say_what_was_done(tmp_path, flags, said, unsaid):
    _, values, rng = recorded.planted(12, 1, 120, 0)
    table = (
        pd.DataFrame(rng.poisson(np.exp(2.5 * values + 2)))
        .add_prefix("v")
        .iloc[[*range(120), 0, 1]]
    )
    table.assign(site=list("xy") * 61, who=[f"p{k // 8}" for k in range(122)]).to_csv(
        tmp_path / "data.csv", index=False
    )
    assert main(["fit", str(tmp_path / "data.csv"), "--out", str(tmp_path), *flags.split()]) == 0
    text = html.unescape(
        re.search('id="methods">(.*?)</p>', (tmp_path / "report.html").read_text())[1]
    )
    assert (
        [one for one in said if one not in text] == [] == [one for one in unsaid if one in text]
    ), text
