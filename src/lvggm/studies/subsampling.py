"""How well the edges and the centralities return in subsets of the samples."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from lvggm.diagnostics import Diagnostic, diagnose
from lvggm.fitting.result import Result
from lvggm.linalg import Array
from lvggm.parallel.jobs import each_fit
from lvggm.preparation.dataset import Dataset
from lvggm.preparation.options import Options
from lvggm.studies.refitting import has_lags, lost_lags, refitted, same_options

_MEASURES = ["strength", "expected_influence", "bridge_strength", "bridge_influence"]
AGREEMENT = 0.7
_DROPPED = np.linspace(0.05, 0.75, 10).round(3)  # The levels of R's bootnet.
_REFITS, _FEW_REFITS = 20, 5  # A share that cannot be a coefficient only draws the curves.
_FEWEST = 3
_MANY_SUBJECTS = 10  # Fewer would make too few different subsets.


def stability(
    result: Result,
    data: Dataset,
    count: int,
    fraction: float,
    n_jobs: int | None,
    rng: np.random.Generator,
) -> tuple[pd.DataFrame, list[Diagnostic]]:
    is_serial = data.times is not None or "serial" in result.recipe.design
    data = data if data.times is None else data.in_order()
    options = replace(same_options(result), n_jobs=None)
    subsets = islice(_subsets(data.subject_codes, fraction, is_serial, rng), count)
    calls = [(data, rows, options) for rows in subsets]
    refits = each_fit(_edges, calls, data.size, n_jobs, "Refitting" * options.verbose)
    edges, statuses, lagged = zip(*refits, strict=True)
    found = lost_lags(result, lagged)
    if short := count - statuses.count("converged"):
        found.append(diagnose("refits_short", count=short, total=count))
    pairs, counts = np.unique(np.vstack(edges), axis=0, return_counts=True)
    source, target = result.names[pairs].T
    table = pd.DataFrame({"source": source, "target": target, "stability": counts / count})
    return table.sort_values("stability", ascending=False, kind="stable", ignore_index=True), found


def case_dropping(
    result: Result, data: Dataset, communities: Array, rng: np.random.Generator
) -> pd.DataFrame:
    """Refit without a share of the cases (Epskamp, Borsboom and Fried 2018).

    Returns, for each share `dropped`, each `refit` and each `measure` of centrality, its
    `correlation` with that of the whole fit. A measure that does not vary between the variables is
    left out, and one that stops varying has a correlation of 0.
    """
    is_serial = data.times is not None or "serial" in result.recipe.design
    data, options = data.in_order(), same_options(result)
    whole = result.centrality_across(communities).loc[result.is_fitted, _MEASURES]
    whole, rows = whole.loc[:, whole.nunique() > 1], list[tuple[object, ...]]()

    def refit(dropped: float, count: int) -> list[pd.Series]:
        subsets = islice(_subsets(data.subject_codes, 1 - dropped, is_serial, rng), count)
        calls = [(data.take(kept), options, communities) for kept in subsets]
        title = f"Dropping {dropped:.0%}" * options.verbose
        parts = each_fit(_centralities, calls, data.size, options.n_jobs, title)
        return [whole.apply(_correlation, args=(part,)) for part in parts]

    left = (1 - _DROPPED) * [[len(data.table)], [_units(data.subject_codes).max()]]
    is_possible = (left[0] > 2 * result.rank + 10) & (left[1] >= _FEWEST) & (not whole.empty)
    unknown = whole.columns  # Those whose coefficient is still sought, from the top down.
    for dropped in _DROPPED[is_possible][::-1]:
        found = refit(dropped, _FEW_REFITS)
        if _may_hold(pd.DataFrame(found)[unknown]).any():
            found += refit(dropped, _REFITS - _FEW_REFITS)
            unknown = unknown[~_may_hold(pd.DataFrame(found)[unknown])]
        rows[:0] = [(dropped, k, *one) for k, own in enumerate(found, 1) for one in own.items()]
    return pd.DataFrame(rows, columns=["dropped", "refit", "measure", "correlation"])


def cs_coefficients(table: pd.DataFrame) -> dict[str, float]:
    """Return each measure's CS-coefficient, from the `table` of `case_dropping`.

    It is the largest share dropped at which 19 of 20 refits correlate by 0.7 with the whole fit.
    """
    found = {}
    for name, own in table.groupby("measure", sort=False):
        shares = own.pivot(index="refit", columns="dropped", values="correlation")
        holding = shares.columns[_may_hold(shares) & (shares.count() >= _REFITS)]
        found[str(name)] = float(max(holding, default=0))
    return found


def _may_hold(correlations: pd.DataFrame) -> Array:
    """Whether each column has so few failures that 95% of all its refits may still agree."""
    return np.asarray((correlations < AGREEMENT).sum() <= _REFITS // 20)


def _centralities(data: Dataset, options: Options, communities: Array) -> pd.DataFrame:
    table = (result := refitted(data, options)).centrality_across(communities[result.names])
    return table.set_index("variable").reindex(range(data.size), fill_value=0)


def _correlation(whole: pd.Series, centralities: pd.DataFrame) -> float:
    part = centralities[whole.name][whole.index]
    return float(np.corrcoef(whole, part)[0, 1]) if part.nunique() > 1 else 0.0


def _units(subjects: Array) -> Array:
    """Number the cases, which are the subjects if there are many, and else the samples."""
    return subjects if subjects.max() + 1 >= _MANY_SUBJECTS else np.arange(len(subjects))


def _subsets(
    subjects: Array, fraction: float, is_serial: bool, rng: np.random.Generator
) -> Iterator[Array]:
    """Draw whole subjects if there are many. Else a series loses one stretch of time, since single
    gaps would each cost the next sample its predecessor."""
    units = _units(subjects)
    total = units.max() + 1
    if not _FEWEST <= (count := int(fraction * total)) < total:
        raise ValueError(f"fraction must keep 3 samples or more, but not all; it keeps {count}.")
    progress = pd.Series(units).groupby(subjects).rank(pct=True).to_numpy()
    while True:
        if is_serial and units is not subjects:
            yield np.flatnonzero(
                (progress + rng.random(subjects.max() + 1)[subjects]) % 1 < fraction
            )
        else:
            yield np.flatnonzero(np.isin(units, rng.choice(total, count, replace=False)))


def _edges(data: Dataset, rows: Array, options: Options) -> tuple[Array, str, bool]:
    result = refitted(data.take(rows), options)
    return result.edges[["source", "target"]].to_numpy(int), result.status, has_lags(result)
