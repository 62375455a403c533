"""The project's files that a script imports, read from the import statements."""

import ast
from functools import cache
from pathlib import Path


def imported_by(script, root):
    found, waiting = set(), _imports(_parse(script), root)
    while waiting:
        name = waiting.pop()
        if (path := _file(name, root)) and path not in found:
            found.add(path)
            waiting += _imports(_parse(path), root)
    return found


@cache
def _file(module, root):
    for home in (root / "src", root / "workflow"):
        stem = home.joinpath(*module.split("."))
        for path in (stem.with_suffix(".py"), stem / "__init__.py"):
            if path.is_file():
                return path
    return None


@cache
def _parse(path):
    return ast.parse(Path(path).read_bytes())


def _imports(node, root):
    if isinstance(node, ast.Import):
        return [alias.name for alias in node.names]
    if isinstance(node, ast.ImportFrom) and node.module == "lvggm":
        import lvggm  # It loads its names on demand.

        homes = [lvggm._HOMES.get(alias.name, alias.name) for alias in node.names]
        return [f"lvggm.{home}" for home in homes]
    if isinstance(node, ast.ImportFrom) and node.module:
        return [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return []
    return [name for child in ast.iter_child_nodes(node) for name in _imports(child, root)]
