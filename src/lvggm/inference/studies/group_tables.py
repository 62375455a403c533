"""The tables of a comparison of groups."""

from typing import Any

import numpy as np
import pandas as pd

from lvggm.inference.evidence.fdr import benjamini_hochberg
from lvggm.inference.studies.differences import Differences
from lvggm.inference.studies.totals import Totals
from lvggm.linalg import Array


def differences(found: Differences, names: Array, groups: list[Any], fdr: float) -> pd.DataFrame:
    chosen = np.argsort(found.p_values, kind="stable")[: np.sum(found.q_values <= fdr)]
    source, target = names[np.array(np.divmod(found.pairs[chosen], len(names)))]
    table = pd.DataFrame({"source": source, "target": target})
    table = table.assign(p_value=found.p_values[chosen], q_value=found.q_values[chosen])
    return _with_groups(table, groups, np.tanh(found.values[chosen]))


def centrality(found: Totals, names: Array, groups: list[Any]) -> pd.DataFrame:
    measures, p_values = (
        np.repeat(["strength", "expected_influence"], len(names)),
        found.p_values[:-1],
    )
    table = pd.DataFrame({"variable": np.tile(names, 2), "measure": measures, "p_value": p_values})
    table["q_value"] = benjamini_hochberg(p_values, len(p_values))
    table = _with_groups(table, groups, found.values[:-1])
    return table.sort_values("p_value", kind="stable", ignore_index=True)


def tests(apart: Differences, summed: Totals, groups: list[Any]) -> pd.DataFrame:
    p_values = {
        "largest difference": apart.q_values.min(initial=1),
        "sum of differences": summed.faint,
        "total strength": summed.p_values[-1],
    }
    values = np.vstack([np.full((2, len(groups)), np.nan), summed.values[-1]])
    return _with_groups(pd.DataFrame(p_values.items(), columns=["test", "p_value"]), groups, values)


def _with_groups(table: pd.DataFrame, groups: list[Any], values: Array) -> pd.DataFrame:
    columns = [f"{label}_" if label in table else label for label in groups]
    return pd.concat([table, pd.DataFrame(values, columns=columns)], axis=1)
