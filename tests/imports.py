"""The project's files on which a module depends, read from its import statements."""

import ast
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[2]
_HOMES = {"lvggm": _ROOT / "src", "replication": _ROOT / "workflow"}


def closure(*modules: str) -> list[str]:
    """Return the files of these modules, and of all that they import from the project."""
    found: dict[str, Path] = {}
    waiting = list(modules)
    while waiting:
        name = waiting.pop()
        if name not in found and (path := _file(name)):
            found[name] = path
            waiting += [name.rpartition(".")[0], *_imports(_parse(path))]
    if unknown := set(modules) - set(found):
        raise ValueError(f"{sorted(unknown)} are not modules of the project.")
    return sorted(map(str, found.values()))


@cache
def _file(module: str) -> Path | None:
    parts = module.split(".")
    if parts[0] not in _HOMES:
        return None
    stem = _HOMES[parts[0]].joinpath(*parts)
    return next((p for p in [stem.with_suffix(".py"), stem / "__init__.py"] if p.is_file()), None)


@cache
def _parse(path: Path) -> ast.Module:
    return ast.parse(path.read_bytes())


@cache
def _imports(node: ast.AST) -> list[str]:
    if isinstance(node, ast.Import):
        return [alias.name for alias in node.names]
    if isinstance(node, ast.ImportFrom) and node.module:
        return [found for alias in node.names for found in _sources(node.module, alias.name)]
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return []
    return [name for child in ast.iter_child_nodes(node) for name in _imports(child)]


def _sources(module: str, name: str) -> Iterator[str]:
    """A name is a submodule, or its module's own, or one that the module loads on demand."""
    yield from (module, f"{module}.{name}")
    if path := _file(module):
        for block in _parse(path).body:
            for node in block.body if isinstance(block, ast.If) else []:
                if isinstance(node, ast.ImportFrom) and name in [a.name for a in node.names]:
                    yield node.module or ""
