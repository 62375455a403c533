"""What the schema cannot do for the config: read numbers in text, and look for files."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from snakemake.exceptions import WorkflowError

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def with_numbers(config: dict[str, Any]) -> dict[str, Any]:
    """YAML reads 1e-6 as text, and `--config` reads every nested number so."""
    datasets = [
        entry | {key: _numbers(entry[key]) for key in ("alpha", "fdr") if key in entry}
        for entry in config["datasets"]
        if isinstance(entry, dict)
    ]
    own = {"datasets": datasets} if len(datasets) == len(config["datasets"]) else {}
    sections = {key: _numbers(value) for key, value in config.items() if isinstance(value, dict)}
    return config | sections | own


def _numbers(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _numbers(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_numbers, value))
    if isinstance(value, str) and _NUMBER.fullmatch(value):
        return int(value) if value.isdigit() else float(value)
    return value


def listed(value: str | list[str] | None) -> list[str]:
    return [value] if isinstance(value, str) else value or []


def existing(paths: Iterable[str], key: str) -> list[str]:
    """Snakemake passes over a missing input once its results exist, and would keep the old ones."""
    paths = list(paths)
    if missing := [path for path in paths if not Path(path).exists()]:
        raise WorkflowError(f"{key}: there is no file {missing[0]}. Mend the path in the config.")
    return paths
