"""A user's own table, named in the config."""

from pathlib import Path
from typing import Any

from common.job import logged
from lvggm.cli.analysis import analyse
from lvggm.io.request import Request
from lvggm.report.findings import headline


def fit(entry: dict[str, Any], folder: Path) -> None:
    options = {key: value for key, value in entry.items() if key != "name"}
    for key in ("transform", "adjust", "use", "levels", "time", "where", "path"):
        if isinstance(options.get(key), str):
            options[key] = [options[key]]
    options["join"] = [[one] if isinstance(one, str) else one for one in entry.get("join", [])]
    paths = list(map(Path, options.pop("path")))
    print(headline(analyse(paths, folder, Request(**options), print, print)))


if __name__ == "__main__":
    with logged(snakemake, snakemake.threads):
        fit(snakemake.params.entry, Path(snakemake.output.folder))
