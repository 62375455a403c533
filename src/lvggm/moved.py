"""Modules that have moved still import by the names that programs and pickles know them by."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

# A package takes its modules along. The first name that matches counts.
_MOVED = {
    "baselines": "solvers.baselines",
    "low_rank": "solvers.low_rank",
    "sparse_low_rank": "solvers.sparse_low_rank",
    "covariance": "core.covariance",
    "command.cli": "cli",
    "command": "cli",
    "maps": "report.maps",
    "table_file": "io.table_file",
    "inference.stability": "stability",
    "inference.studies.stability": "stability",
    "inference.studies.checking": "stability",
    "inference.samples.study": "inference.preparation.margins",
    "inference.samples": "inference.preparation",
}


class _Redirect(MetaPathFinder, Loader):
    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:  # type: ignore[override]
        for old, new in _MOVED.items():
            if f"{name}.".startswith(f"lvggm.{old}."):
                return ModuleSpec(name, self, loader_state=name.replace(old, new, 1))
        return None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None
        sys.modules[module.__name__] = import_module(module.__spec__.loader_state)


def keep_old_imports() -> None:
    """It goes first, or else a moved package's modules would be loaded a second time."""
    sys.meta_path.insert(0, _Redirect())
