"""What each part of the method adds: the same data, with that part switched off."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
import pandas as pd

from evaluation import planted, real, sets
from lvggm.network import fit
from lvggm.network.selection import rank, spectrum
from lvggm.network.testing import departures, inputs, null, passes

_COUNTED = spectrum.parallel_analysis


class Part(NamedTuple):
    """`kind` is the planted data that it is meant for."""

    title: str
    kind: str
    without: Callable[[], AbstractContextManager[Any]] = nullcontext
    settings: dict[str, Any] = {}  # noqa: RUF012


def _set(owner: Any, name: str, value: Any) -> Callable[[], AbstractContextManager[Any]]:
    return lambda: patch.object(owner, name, value)


def _no_bound(_: Any, samples: Any, *__: Any) -> tuple[int, int]:
    return (spectrum.largest_rank(samples.size, samples.dof) - samples.n_shifts,) * 2


def _no_descent(_: Any, starts: list[rank.Candidate], __: int) -> list[rank.Candidate]:
    return starts


def _theoretical(z: Any, _: Any, weak_share: float, __: Any) -> Any:
    return z / np.sqrt(1 - weak_share)


def _equal(residuals: Any, _: int) -> Any:
    return np.ones(residuals.shape[1])


PARTS = {
    "margins": Part("Latent margins", "yes or no", settings={"margins": "gaussian"}),
    "dependence": Part("Serial dependence", "autocorrelation", settings={"dependence": "none"}),
    "effect": Part("Design effect", "relatives", _set(fit, "design_effect", lambda *_: 1.0)),
    "weights": Part("Sample weights", "heavy tails", _set(inputs, "sample_weights", _equal)),
    "variance": Part("Empirical variance", "yes or no", _set(departures, "KURTOSIS", (1e9, 2e9))),
    "weak": Part("Weak links", "hubs", _set(passes, "RIDGES", (1e3,) * 3)),
    "width": Part("Empirical null", "distant relatives", _set(null, "standardised", _theoretical)),
    "student": Part("Student's tails", "modules", _set(null, "TAIL_DOF", 1e4)),
    "passes": Part("Further passes", "random graph", _set(passes, "PASSES", 1)),
    "bound": Part(
        "Parallel analysis", "curved dependence", _set(spectrum, "parallel_analysis", _no_bound)
    ),
    "second": Part(
        "Its second round",
        "one dominant factor",
        _set(spectrum, "parallel_analysis", lambda *given: _COUNTED(*given)[:1] * 2),
    ),
    "margin": Part("Margin on the edge", "many weak edges", _set(spectrum, "_MARGIN", 0)),
    "neighbours": Part(
        "Neighbouring ranks",
        "few variables",
        _set(rank.Criterion, "neighbouring_ranks", _no_descent),
    ),
}


def measure(part: str, names: list[str], draws: int, seed: int, scores: Path) -> None:
    """The rows without the part are marked `off`. Those with it are the same draws."""
    own = PARTS[part]
    rows = [planted.scored(own.kind, number, seed) | {"off": False} for number in range(draws)]
    with own.without():
        off = [planted.scored(own.kind, number, seed, **own.settings) for number in range(draws)]
        off += [
            {"set": name} | real.scored(sets.SOURCES[name].load(), **own.settings) for name in names
        ]
    pd.DataFrame(rows + [row | {"off": True} for row in off]).assign(part=part).to_csv(
        scores, index=False
    )
