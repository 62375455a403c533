"""The worked examples run as they are written, and draw their pictures."""

import re
from pathlib import Path

import matplotlib
import pytest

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
