import ast
import pickle
from pathlib import Path

import pytest
from sklearn import exceptions

import lvggm

ROOT = Path(lvggm.__file__).parent
TIERS = [
    {"linalg", "moved"},
    {"core", "result", "simulate"},
    {"io"},
    {"solvers"},
    {"inference"},
    {"attributes", "estimator", "model_file", "comparison"},
    {"report"},
    {"cli"},
]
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


@pytest.mark.parametrize(
    "name",
    [
        "covariance.SampleCovariance",
        "estimator.LatentGraphicalLasso",
        "result.Fit",
        "result.ConvergenceWarning",
    ],
)
def test_old_pickles_find_their_classes(name):
    module, name = name.split(".")
    assert pickle.loads(f"clvggm.{module}\n{name}\n.".encode()) is getattr(lvggm, name)


def test_every_export_loads_and_the_warning_is_scikit_learns():
    assert all(getattr(lvggm, name).__name__ == name for name in lvggm.__all__)
    assert issubclass(lvggm.ConvergenceWarning, exceptions.ConvergenceWarning)
