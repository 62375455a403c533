"""The tables of a comparison of groups."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtri

from lvggm.linalg import Array
from lvggm.network.fdr import LONE, benjamini_hochberg
from lvggm.studies.differences import Differences
from lvggm.studies.loadings import Loadings
from lvggm.studies.totals import Totals


def differences(found: Differences, names: Array, groups: list[Any], fdr: float) -> pd.DataFrame:
    chosen = np.argsort(found.p_values, kind="stable")[: np.sum(found.q_values <= fdr)]
    source, target = names[np.array(np.divmod(found.pairs[chosen], len(names)))]
    table = pd.DataFrame({"source": source, "target": target})
    table = table.assign(p_value=found.p_values[chosen], q_value=found.q_values[chosen])
    return _with_groups(table, groups, np.tanh(found.values[chosen]))


def centrality(found: Totals, names: Array, groups: list[Any]) -> pd.DataFrame:
    measures = np.repeat(["strength", "expected_influence"], len(names))
    p_values = found.p_values[:-1]
    table = pd.DataFrame({"variable": np.tile(names, 2), "measure": measures, "p_value": p_values})
    table["q_value"] = benjamini_hochberg(p_values, len(p_values))
    table = _with_groups(table, groups, found.values[:-1])
    return table.sort_values("p_value", kind="stable", ignore_index=True)


def loadings(found: Loadings, names: Array, groups: list[Any]) -> pd.DataFrame:
    table = pd.DataFrame({"variable": names, "p_value": found.p_values, "q_value": found.q_values})
    return _with_groups(table, groups, found.values).sort_values(
        "p_value", kind="stable", ignore_index=True
    )


def tests(apart: Differences, summed: Totals, moved: Loadings, groups: list[Any]) -> pd.DataFrame:
    """`detectable` is the difference in one typical pair or loading that passes half of the
    time."""
    p_values = {
        "largest difference": apart.q_values.min(initial=1),
        "sum of differences": summed.faint,
        "total strength": summed.p_values[-1],
        "loadings": moved.overall,
    }
    values, size = np.full((len(p_values), len(groups)), np.nan), len(moved.values)
    values[2] = summed.values[-1]
    table = _with_groups(
        pd.DataFrame(p_values.items(), columns=["test", "p_value"]), groups, values
    )
    error = np.sqrt(np.median(np.sort(apart.variances, axis=1)[:, -2:].sum(axis=1)))
    needed = chdtri(len(groups) - 1, 0.05 * LONE / (size * (size - 1) / 2)) - (len(groups) - 2)
    sizes = [np.tanh(error * np.sqrt(needed)), np.nan, np.nan, moved.detectable]
    return table.assign(**{"detectable" + "_" * ("detectable" in table): sizes})


def _with_groups(table: pd.DataFrame, groups: list[Any], values: Array) -> pd.DataFrame:
    columns = [f"{label}_" if label in table else label for label in groups]
    return pd.concat([table, pd.DataFrame(values, columns=columns)], axis=1)
