"""The rivals, and which of them can run here. The rules read this before any job starts."""

import shutil
import subprocess
from functools import cache
from importlib.util import find_spec
from typing import NamedTuple


class Tool(NamedTuple):
    """`package` is R's, if it runs in R. conda-forge has all those that are `in_conda`."""

    title: str
    tasks: tuple[str, ...] = ("planted", "real")
    package: str | None = None
    in_conda: bool = True


TOOLS = {
    "lvggm": Tool("lvggm", ("planted", "real", "modules")),
    "genenet": Tool("GeneNet", package="GeneNet"),
    "ebicglasso": Tool("EBICglasso", package="qgraph"),
    "stars": Tool("StARS", package="huge"),
    "gglasso": Tool("GGLasso"),
    "wgcna": Tool("WGCNA", ("modules",), "WGCNA", in_conda=False),
}


def can_run(name: str, has_conda: bool) -> bool:
    tool = TOOLS[name]
    if name == "lvggm" or (has_conda and tool.in_conda):
        return True
    return find_spec(name) is not None if tool.package is None else tool.package in _r_packages()


@cache
def _r_packages() -> list[str]:
    if shutil.which("Rscript") is None:
        return []
    command = ["Rscript", "-e", "cat(.packages(all.available = TRUE))"]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
