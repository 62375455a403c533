"""Which of the things known about the samples each hidden variable follows."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype
from scipy.special import fdtrc
from scipy.stats import rankdata

from lvggm.inference.samples.design import Design
from lvggm.linalg import Array

_MOST_LEVELS = 50


class Association(NamedTuple):
    """`effect` is Spearman's correlation, or for categories the correlation ratio of the ranks."""

    hidden: str
    column: str
    effect: float
    p_value: float


def associations(
    scores: pd.DataFrame, about: pd.DataFrame, subjects: Array | None, is_serial: bool
) -> list[Association]:
    """Test each score against each column, by an F test on ranks, with Holm's correction.

    The null hypothesis is that the two are unrelated. The most significant come first.
    """
    found = []
    for name, column in about.items():
        is_known, levels = column.notna().to_numpy(), column.nunique()
        if levels < 2 or not (
            is_numeric_dtype(column) or levels <= min(_MOST_LEVELS, is_known.sum() / 2)
        ):
            continue
        people = None if subjects is None else pd.factorize(subjects[is_known])[0]
        tests = _tests(scores[is_known].to_numpy(), column[is_known], people, is_serial)
        found += [
            Association(hidden, str(name), *test)
            for hidden, test in zip(scores, tests.tolist(), strict=False)
        ]
    found.sort(key=lambda one: one.p_value)
    holm = np.maximum.accumulate([one.p_value * (len(found) - k) for k, one in enumerate(found)])
    return [one._replace(p_value=min(float(p), 1.0)) for one, p in zip(found, holm, strict=True)]


def _tests(scores: Array, column: pd.Series, people: Array | None, is_serial: bool) -> Array:
    """A trait of the subjects is tested between them, and anything else within them."""
    ranks, is_number = rankdata(scores, axis=0), is_numeric_dtype(column)
    known = rankdata(column)[:, None] if is_number else pd.get_dummies(column).to_numpy(float)
    if people is not None and column.groupby(people).nunique().max() == 1:
        ranks, known = (
            pd.DataFrame(part).groupby(people).mean().to_numpy() for part in (ranks, known)
        )
        people, is_serial = None, False
    codes = np.zeros(len(ranks), int) if people is None else people
    order = np.argsort(codes, kind="stable")
    first, ranks, known = np.r_[True, np.diff(codes[order]) > 0], ranks[order].T, known[order].T
    plain, full = (Design(first, np.ones(len(first)), rows) for rows in (known[:0], known))
    before, after = plain.residuals(ranks, None), full.residuals(ranks, None)
    if not (used := plain.dof - full.dof) or full.dof < 2:
        return np.empty((0, 2))
    explained = np.clip(1 - np.vecdot(after, after) / np.vecdot(before, before), 0, 1 - 1e-12)
    dof = np.full(len(ranks), float(full.dof))
    if is_serial:
        # Two series that both drift agree by chance; Bartlett's factor says how often.
        shared = np.clip(_memory(after) * _memory(before - after), 0, 0.99)
        dof = np.maximum(dof * (1 - shared) / (1 + shared), 1)
    sign = np.sign(before @ known[0]) if is_number else 1
    return np.c_[
        sign * np.sqrt(explained), fdtrc(used, dof, dof / used * explained / (1 - explained))
    ]


def _memory(rows: Array) -> Array:
    return np.vecdot(rows[:, 1:], rows[:, :-1]) / np.maximum(np.vecdot(rows, rows), 1e-300)
