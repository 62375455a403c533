"""The tables that every tool is given, and what is known of each.

A table goes to the rivals as NAME.csv, standardised and with means in its gaps, since they take no
missing values. NAME.pickle has it as it was recorded, with the truth.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from common.job import derive_seed, restore, save
from evaluation import kinds, planted, sets, simple
from lvggm.linalg import Array

COEXPRESSION = "Planted coexpression"
PART = "part"  # It ends the name of a table that is one.


class Problem(NamedTuple):
    """`pairs` marks the known ones among all i < j. A table that `is_part` lacks 2% of the samples
    of the one before it. `origin` is "Planted", "Developed", "Unseen" or "Outside"."""

    title: str
    origin: str
    table: Array
    pairs: Array
    groups: pd.Series | None = None
    is_part: bool = False


def write(
    task: str, settings: dict, outside: dict[str, list[str]], seed: int, folder: Path
) -> None:
    """`task` is "planted", "real" or "modules"."""
    if task == "planted":
        found = list(_planted(settings["kinds"], settings["draws"], seed))
    elif task == "real":
        found = [one for whole in _real(settings["sets"], {}, {}) for one in _twice(whole, seed)]
    else:
        found = [_coexpression(seed, number) for number in range(settings["draws"])]
        real = _real(settings["sets"], outside, settings["transforms"])
        found += [one for one in real if _has_modules(one.groups)]
    folder.mkdir(parents=True, exist_ok=True)
    for number, one in enumerate(found):
        name = f"{number - 1:03}{PART}" if one.is_part else f"{number:03}"
        save(one, folder / f"{name}.pickle")
        np.savetxt(folder / f"{name}.csv", simple.standardized(one.table), "%.10g", ",")


def read(folder: str) -> dict[str, Problem]:
    return {path.stem: restore(path) for path in sorted(Path(folder).glob("*.pickle"))}


def upper(matrix: Array) -> Array:
    return matrix[np.triu_indices_from(matrix, 1)]


def _planted(slugs: list[str], draws: int, seed: int) -> Iterator[Problem]:
    for name in (one for one in kinds.KINDS if planted.slug(one) in slugs):
        for number in range(draws):
            rng = np.random.default_rng(derive_seed(seed, "rivals", name, number))
            study, sparse = kinds.draw(kinds.KINDS[name], True, rng)
            yield Problem(name.capitalize(), "Planted", study.table, np.abs(upper(sparse)) > 1e-9)


def _real(names: list[str], outside: dict[str, list[str]], transforms: dict) -> Iterator[Problem]:
    found = [
        (one.title, "Developed" if one.was_developed else "Unseen", one.load())
        for one in map(sets.SOURCES.__getitem__, names)
    ]
    for name, files in outside.items():
        found.append((name, "Outside", sets.from_files(files, transforms.get(name))))
    for title, origin, (table, pairs, groups) in found:
        yield Problem(title, origin, table.to_numpy(float), upper(pairs), groups)


def _twice(whole: Problem, seed: int) -> tuple[Problem, Problem]:
    rng, length = np.random.default_rng(derive_seed(seed, "rivals", whole.title)), len(whole.table)
    kept = np.sort(rng.permutation(length)[length // 50 :])
    return whole, whole._replace(table=whole.table[kept], is_part=True)


def _has_modules(groups: pd.Series | None) -> bool:
    return groups is not None and bool((groups.value_counts() >= 4).sum() > 1)


def _coexpression(seed: int, number: int) -> Problem:
    """WGCNA's own model: each module follows one profile, and a third of the genes follow none."""
    rng = np.random.default_rng(derive_seed(seed, "rivals", COEXPRESSION, number))
    modules = np.repeat(np.arange(6), [120, 90, 70, 50, 40, 30])
    loadings = rng.uniform(0.4, 0.9, len(modules))
    table = rng.standard_normal((100, 600))
    table[:, : len(modules)] *= np.sqrt(1 - loadings**2)
    table[:, : len(modules)] += rng.standard_normal((100, 6))[:, modules] * loadings
    return Problem(COEXPRESSION, "Planted", table, np.empty(0, bool), pd.Series(modules))
