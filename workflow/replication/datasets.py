"""A user's own table, named in the config."""

from pathlib import Path
from typing import Any

from lvggm.command.analysis import Request, analyse


def fit(entry: dict[str, Any], folder: Path) -> None:
    options = {key: value for key, value in entry.items() if key not in ("name", "path")}
    if isinstance(options.get("transform"), str):
        options["transform"] = [options["transform"]]
    print(analyse(Path(entry["path"]), folder, Request(**options), print, print).headline())
