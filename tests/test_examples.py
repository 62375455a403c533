"""The worked examples run as they are written, and draw their pictures."""

import re
from pathlib import Path

import matplotlib
import pytest

from lvggm.cli import main

PAGE = (Path(__file__).parents[1] / "docs/examples.md").read_text("utf-8")
EXAMPLES = dict(
    (picture, code)
    for code, picture in re.findall(r'```python\n(.*?)```\s+<img src="examples/(.*?)"', PAGE, re.S)
)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", ["questionnaire", "expression", "series", "known"])
def test_example(name, tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    exec(EXAMPLES[f"{name}.png"], found := {})
    assert len(found["model"].edges_) or name == "expression"  # That one is about modules.
    assert found["model"].modules_.any() and (tmp_path / f"{name}.png").stat().st_size > 10_000


def test_the_second_cohort(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    section = PAGE.partition("## From discovery to validation")[2]
    exec(re.search(r"```python\n(.*?)```", section, re.S)[1], {})
    assert [main(line.split()) for line in re.findall(r"    lvggm (.*)", section)] == [0, 0]
    assert re.search(r"Confirmed: [1-9]", capsys.readouterr().out)
