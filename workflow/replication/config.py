"""Check the config against its schema."""

import re
from pathlib import Path
from typing import Any

import yaml
from jsonschema import Draft202012Validator
from snakemake.exceptions import WorkflowError

_TEXT_KEYS = {"results", "rosetta", "name", "path", "sparse", "sheet", "separator"}
_TEXT_KEYS |= {"encoding", "missing", "drop", "use", "names"}
_TEXT_KEYS |= {
    "metadata",
    "annotations",
    "adjust",
    "subject",
    "group",
    "folder",
    "prior",
    "communities",
}


def check_config(config: dict[str, Any], schema: Path) -> None:
    """Turn numeric strings into numbers in place, and report every key that is wrong."""
    config.update(_with_numbers(config))
    errors = Draft202012Validator(yaml.safe_load(schema.read_text())).iter_errors(config)
    lines = [f"{'.'.join(map(str, error.path)) or 'config'}: {error.message}" for error in errors]
    if not lines:
        names = [entry["name"] for entry in config["datasets"]]
        lines = [f"datasets: {name} is named twice" for name in set(names) if names.count(name) > 1]
    if lines:
        raise WorkflowError("\n".join(["The config is invalid (see config/README.md):", *lines]))


def _with_numbers(value: Any) -> Any:
    """YAML reads 1e-6 as text, and `--config` reads every nested number so."""
    if isinstance(value, dict):
        return {k: v if k in _TEXT_KEYS else _with_numbers(v) for k, v in value.items()}
    if isinstance(value, list):
        return [_with_numbers(item) for item in value]
    if isinstance(value, str) and re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", value):
        return int(value) if value.isdigit() else float(value)
    return value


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
