"""Find the real sets of the config's `evaluation.folder`."""

import re
from pathlib import Path

from snakemake.exceptions import WorkflowError


def outside_sets(folder: str | None, taken: list[str]) -> dict[str, list[str]]:
    """Return each set's files: NAME.csv or NAME.csv.gz, NAME_edges.csv, NAME_variables.csv."""
    if folder is None:
        return {}
    found = {}
    for pairs in sorted(Path(folder).glob("*_edges.csv")):
        name = pairs.name.removesuffix("_edges.csv")
        tables, about = (
            [path for end in ends if (path := pairs.with_name(name + end)).exists()]
            for ends in ([".csv", ".csv.gz"], ["_variables.csv"])
        )
        if len(tables) != 1 or name in taken or not re.fullmatch(r"[\w.-]+", name):
            raise WorkflowError(
                f"{pairs} needs one table beside it, {name}.csv or {name}.csv.gz, and a name of "
                "letters, digits, '_', '-' and '.' that no packaged set has."
            )
        found[name] = list(map(str, [*tables, pairs, *about]))
    if not found:
        raise WorkflowError(f"evaluation.folder: {folder} has no file named NAME_edges.csv.")
    return found
