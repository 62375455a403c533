"""Where the values show a cause it is mended, or the fit stops. A name alone changes nothing."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lvggm
import ruled
from lvggm.cli import main
from lvggm.rules import RULES, SKIPPABLE, STOPS

WORDS = ["area", "standard", "control", "blank", "dose", "day", "total", "intensity"]


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(folder, capsys, rule, needs, *more):
    """Return the exit code, and all that was said."""
    content, flags = ruled.MAKERS[rule][0](*ruled.ordinary()[1:], needs)
    content = content if isinstance(content, bytes) else content.to_csv().encode()
    (path := folder / "data.csv").write_bytes(content)
    code = main(["fit", str(path), "--out", str(folder / "out"), *flags, *more])
    return code, "".join(capsys.readouterr()).replace("\n", " ")


def assert_accounted(folder):
    """reading.csv has each column of the file once, and agrees with summary.json."""
    summary = json.loads((folder / "out/summary.json").read_text())
    reading = pd.read_csv(folder / "out/reading.csv", keep_default_na=False, dtype=str)
    header = pd.read_csv(folder / "data.csv", nrows=0, encoding_errors="replace").columns
    assert (reading.axis == "column").sum() == len(header)
    is_fitted = (reading.role == "variable") & ~reading.action.str.startswith("left out")
    assert is_fitted.sum() == summary["n_variables"]
    dropped = {name for names in summary["dropped"].values() for name in names}
    assert dropped == set(reading.name[reading.action.str.startswith("left out")])


@pytest.mark.parametrize("rule", ruled.MAKERS)
def test_a_rule_acts_where_it_is_needed(tmp_path, capsys, rule):
    code, said = run(tmp_path, capsys, rule, True)
    assert ruled.MAKERS[rule][1] in said
    assert code == (RULES[rule].effect == STOPS), said
    if code == 0:
        assert_accounted(tmp_path)
    elif rule in SKIPPABLE:
        assert f"--skip-rule {rule}" in said


@pytest.mark.parametrize("rule", ruled.MAKERS)
def test_a_rule_leaves_an_ordinary_twin_alone(tmp_path, capsys, rule):
    code, said = run(tmp_path, capsys, rule, False)
    assert code == 0, said
    assert ruled.MAKERS[rule][1] not in said
    assert_accounted(tmp_path)


@pytest.mark.parametrize("rule", [name for name in SKIPPABLE if name in ruled.MAKERS])
def test_a_rule_can_be_skipped(tmp_path, capsys, rule):
    assert run(tmp_path, capsys, rule, True, "--skip-rule", rule)[0] in (0, 3)
    reading = pd.read_csv(tmp_path / "out/reading.csv", keep_default_na=False)
    assert rule not in set(reading.rule)


def test_every_rule_is_tried():
    assert set(RULES) - set(ruled.MAKERS) == {"indicators", "other_units"}  # Tried by themselves.


@pytest.mark.parametrize("needs", [True, False])
def test_the_library_adjusts_for_the_indicators_of_a_category(needs):
    table = ruled.descriptions(*ruled.ordinary()[1:], needs)[0]
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        model = lvggm.LatentGraphicalLasso().fit(table)
    texts = [*model.notes_, *(str(one.message) for one in said)]
    assert any("category" in text for text in texts) == needs


@pytest.mark.parametrize(
    "rule",
    ["subjects", "batch", "censored_blanks", "answer_codes", "filled", "lagged_effects", "copies"],
)
def test_a_mended_table_gives_the_planted_network(tmp_path, capsys, rule):
    truth = ruled.ordinary()[0]
    run(tmp_path, capsys, rule, True)
    edges = pd.read_csv(tmp_path / "out/edges.csv")
    is_true = truth[tuple(edges[end].str[1:].astype(int) for end in ("source", "target"))] != 0
    assert (~is_true).mean() <= 0.15  # Of a single draw with about 30 edges.
    assert is_true.sum() >= 0.5 * np.count_nonzero(np.triu(truth, 1))


@pytest.mark.parametrize("seed", range(12))
def test_no_value_of_a_clean_table_is_changed_for_its_names(tmp_path, capsys, seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers(30, 90), rng.integers(8, 16)
    values = [rng.poisson(rng.uniform(1, 30, shape[1]), shape), rng.normal(50, 9, shape).round(2)]
    words = [word.title() if rng.random() < 0.5 else word for word in rng.permutation(WORDS)]
    columns = rng.permutation(words + [f"x{k}" for k in range(shape[1] - len(words))])
    rows = [f"{words[0]} {k + 1}" for k in range(shape[0])]
    table = pd.DataFrame(values[seed % 2], rows, columns).rename_axis("id")
    if seed % 3:
        table = table.rename(index=dict(zip(rows[-len(words) :], words, strict=True)))
    table.to_csv(path := tmp_path / "data.csv")
    found = lvggm.read_table(path).table
    assert found.to_dict("split") == table.to_dict("split")
    assert main(["fit", str(path), "--out", str(tmp_path / "out")]) == 0
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert (summary["n_samples"], summary["n_variables"]) == shape
    assert summary["n_filled"] == 0


def test_the_manual_lists_the_rules():
    manual = (Path(__file__).parents[1] / "docs/input.md").read_text()
    rows = [f"| `{name}` | {' | '.join(rule)} |" for name, rule in RULES.items()]
    assert "\n".join(rows).replace("|  |", "| |") in manual


def test_a_copy_shares_the_module_of_its_twin(tmp_path, capsys):
    run(tmp_path, capsys, "copies", True)
    modules = pd.read_csv(tmp_path / "out/variables.csv", index_col=0).module
    assert modules.again == modules.v2 > 0
