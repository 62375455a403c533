"""The scores of the comparison with the rivals, worked by hand."""

import numpy as np
import pytest

from evaluation.rivals import problems, scoring, tools

KNOWN = np.array([1, 1, 0, 0, 1, 0], bool)
PROBLEM = problems.Problem("", "Planted", np.zeros((9, 4)), KNOWN)


def test_the_best_cuts_any_setting_and_the_default_is_taken_as_it_is():
    default, other = np.array([0.5, 0, 0.4, 0.3, 0.1, 0]), np.array([-0.9, 0.8, 0.1, 0, 0, 0])
    row = scoring.on_planted(PROBLEM, [default, default], [other, 0 * other])
    assert (row["false"], row["power"]) == (1 / 2, 2 / 3)
    assert (row["best_false"], row["best_power"], row["best_f1"]) == (0, 2 / 3, 0.8)
    assert "false" not in scoring.on_planted(PROBLEM, [], [other])


def test_a_pair_without_a_weight_is_not_named():
    edges, again = np.array([0, 0, 0.4, 0, 0.1, 0]), np.array([0.2, 0, 0.4, 0, 0.1, 0])
    row = scoring.on_real(PROBLEM, [edges, edges], [again], [again])
    assert (row["k"], row["top"], row["best_top"], row["known"], row["edges"]) == (3, 1, 2, 1, 2)
    assert row["steady"] == pytest.approx(2 / 3)


def test_without_r_only_conda_brings_its_packages(monkeypatch):
    monkeypatch.setattr(tools, "_r_packages", list)
    assert not tools.can_run("genenet", False) and tools.can_run("genenet", True)
    assert not tools.can_run("wgcna", True) and tools.can_run("lvggm", False)
