import ast
import re
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import numpy as np
from sklearn import exceptions

import lvggm

ROOT = Path(lvggm.__file__).parent
TIERS = [
    {"linalg"},
    {"solvers", "simulate"},
    {"baselines", "network"},
    {"parallel", "phrases"},
    {"diagnostics", "rules"},
    {"preparation"},
    {"fitting"},
    {"estimator", "storage"},
    {"model_file", "studies"},
    {"io"},
    {"report"},
    {"cli"},
]
CORE = ["linalg", "solvers", "baselines", "network"]
# Beside NumPy, SciPy and the standard library. The last three are each in one module.
CORE_LIBRARIES = {"threadpoolctl", "psutil", "sklearn.exceptions", "numba", "cvxpy"}
TIER = {name: level for level, names in enumerate(TIERS) for name in names}


def test_imports_run_down_the_tiers():
    for path in set(ROOT.rglob("*.py")) - {ROOT / "__init__.py"}:
        own = TIER[path.relative_to(ROOT).parts[0].removesuffix(".py")]
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for package, *inner in ((prefix + alias.name).split(".") for alias in node.names):
                    if package == "lvggm" and inner != ["__version__"]:
                        assert TIER[inner[0]] <= own, (path, inner)


def core_modules():
    for path in (one for name in CORE for one in (ROOT / name).rglob("*.py")):
        yield path, ast.parse(path.read_bytes())


def test_the_core_needs_only_arrays():
    allowed = {"lvggm", "numpy", "scipy", *sys.stdlib_module_names, *CORE_LIBRARIES}
    for path, tree in core_modules():
        for node in ast.walk(tree):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for name in (prefix + alias.name for alias in node.names):
                    assert {name, name.partition(".")[0]} & allowed, (path, name)


def test_all_that_is_public_in_the_core_is_documented():
    def undocumented(body):
        for node in body:
            if isinstance(node, ast.FunctionDef | ast.ClassDef) and node.name[0] != "_":
                yield from [node.name] * (not ast.get_docstring(node))
                yield from undocumented(node.body if isinstance(node, ast.ClassDef) else [])

    assert not [
        (path.name, name) for path, tree in core_modules() for name in undocumented(tree.body)
    ]


def test_no_modules_import_each_other():
    """Modules that are loaded by name count too."""
    names = {
        ".".join(path.relative_to(ROOT.parent).with_suffix("").parts): path
        for path in ROOT.rglob("*.py")
    }
    imports = {name: set() for name in names}
    for name, path in names.items():
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ImportFrom):
                imports[name] |= {node.module, *(f"{node.module}.{a.name}" for a in node.names)}
            elif isinstance(node, ast.Constant) and node.value in names:
                imports[name].add(node.value)
    assert "lvggm.report.maps.figure" in imports["lvggm.report.figures.plot_maps"]
    TopologicalSorter(imports).prepare()


def test_every_export_loads_and_the_warning_is_scikit_learns():
    assert all(getattr(lvggm, name).__name__ == name for name in lvggm.__all__)
    assert issubclass(lvggm.ConvergenceWarning, exceptions.ConvergenceWarning)


def nodes(kind):
    for path in ROOT.rglob("*.py"):
        yield from (
            (path, one) for one in ast.walk(ast.parse(path.read_bytes())) if isinstance(one, kind)
        )


def test_only_the_estimator_reads_its_private_members():
    model = lvggm.LatentGraphicalLasso(rank=0).fit(np.random.default_rng(0).normal(size=(20, 3)))
    private = {name for name in dir(model) if re.match("_[a-z]", name)}
    assert "_fit" in private
    for path, node in nodes(ast.Attribute):
        is_foreign = ast.unparse(node.value) != "self" and path.name != "estimator.py"
        assert not (is_foreign and node.attr in private), (path, node.lineno)


def test_nothing_searches_the_text_of_a_message():
    """A message is an error, a note, a warning or a diagnostic's text, or an item of those."""
    message = re.compile(
        r"str\((\w*error|.*message)\)|\bnotes?_?\b|\bwarnings?\b|\bone\.text\b|\bsaid\b"
    )
    for path, function in nodes(ast.FunctionDef):
        inside = list(ast.walk(function))
        loops = [one for one in inside if isinstance(one, ast.For | ast.comprehension)]
        items = {ast.unparse(one.target) for one in loops if message.search(ast.unparse(one.iter))}
        searched = [
            one.comparators[0]
            for one in inside
            if isinstance(one, ast.Compare) and isinstance(one.ops[0], ast.In | ast.NotIn)
        ]
        for call in (one for one in inside if isinstance(one, ast.Call)):
            if getattr(call.func, "attr", "") in (
                "startswith",
                "endswith",
                "search",
                "match",
                "sub",
            ):
                searched += [call.func.value, *call.args]
        for text in map(ast.unparse, searched):
            is_list = re.fullmatch(r"[\w.]+\.(notes|warnings)", text)  # To say a thing only once.
            assert is_list or not (text in items or message.search(text)), (path, function.name)
