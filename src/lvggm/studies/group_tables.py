"""The tables of a comparison of groups."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtri

from lvggm.fitting.result import Result
from lvggm.linalg import Array
from lvggm.network.fdr import LONE, benjamini_hochberg
from lvggm.studies.differences import Differences
from lvggm.studies.loadings import Loadings
from lvggm.studies.totals import Totals

_MEASURES = ["strength", "expected_influence"]


def differences(found: Differences, names: Array, groups: list[Any], fdr: float) -> pd.DataFrame:
    chosen = np.argsort(found.p_values, kind="stable")[: np.sum(found.q_values <= fdr)]
    source, target = names[np.array(np.divmod(found.pairs[chosen], len(names)))]
    table = pd.DataFrame({"source": source, "target": target})
    table = table.assign(p_value=found.p_values[chosen], q_value=found.q_values[chosen])
    return _with_groups(table, groups, np.tanh(found.values[chosen]))


def centrality(found: Totals, names: Array, results: dict[Any, Result]) -> pd.DataFrame:
    """The values are those of each group's own network, so that a variable has one strength."""
    own = [one.centrality.set_index("variable").loc[names, _MEASURES] for one in results.values()]
    measures = np.repeat(_MEASURES, len(names))
    p_values = found.p_values[:-1]
    table = pd.DataFrame({"variable": np.tile(names, 2), "measure": measures, "p_value": p_values})
    table["q_value"] = benjamini_hochberg(p_values, len(p_values))
    table = _with_groups(
        table, list(results), np.transpose([one.to_numpy().ravel("F") for one in own])
    )
    return table.sort_values("p_value", kind="stable", ignore_index=True)


def loadings(found: Loadings, names: Array, groups: list[Any]) -> pd.DataFrame:
    table = pd.DataFrame({"variable": names, "p_value": found.p_values, "q_value": found.q_values})
    return _with_groups(table, groups, found.values).sort_values(
        "p_value", kind="stable", ignore_index=True
    )


def tests(
    apart: Differences, summed: Totals, moved: Loadings, results: dict[Any, Result]
) -> pd.DataFrame:
    """`detectable` is the difference in one typical pair or loading that passes half of the
    time."""
    groups, largest = list(results), apart.q_values.min(initial=1)
    p_values = {
        "largest difference": largest,
        "sum of differences": summed.faint,
        "total strength": summed.p_values[-1],
        # A lone difference has to pass at under half the level, which leaves half for the sum.
        "networks": min(largest, 2 * summed.faint),
        "loadings": moved.overall,
    }
    values, size = np.full((len(p_values), len(groups)), np.nan), len(moved.values)
    values[2] = [one.edges.partial_correlation.abs().sum() for one in results.values()]
    table = _with_groups(
        pd.DataFrame(p_values.items(), columns=["test", "p_value"]), groups, values
    )
    error = np.sqrt(np.median(np.sort(apart.variances, axis=1)[:, -2:].sum(axis=1)))
    needed = chdtri(len(groups) - 1, 0.05 * LONE / (size * (size - 1) / 2)) - (len(groups) - 2)
    pair = np.tanh(error * np.sqrt(needed))
    sizes = [pair, np.nan, np.nan, pair, moved.detectable]
    return table.assign(**{"detectable" + "_" * ("detectable" in table): sizes})


def _with_groups(table: pd.DataFrame, groups: list[Any], values: Array) -> pd.DataFrame:
    columns = [f"{label}_" if label in table else label for label in groups]
    return pd.concat([table, pd.DataFrame(values, columns=columns)], axis=1)
