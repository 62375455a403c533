"""What each part of the method adds: the same data, with that part switched off."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
import pandas as pd

from evaluation import planted, real, sets
from lvggm.inference import fit
from lvggm.inference.evidence import statistic, strata, variance, weighing
from lvggm.inference.selection import edges, rank, spectrum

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


_GAUSSIAN = property(lambda noise: np.zeros(noise.samples.size, bool))
PARTS = {
    "margins": Part("Latent margins", "yes or no", settings={"margins": "gaussian"}),
    "dependence": Part("Serial dependence", "autocorrelation", settings={"dependence": "none"}),
    "effect": Part("Design effect", "relatives", _set(fit, "design_effect", lambda *_: 1.0)),
    "tails": Part(
        "Empirical variance", "heavy tails", _set(variance.Noise, "has_tails", _GAUSSIAN)
    ),
    "dispersion": Part(
        "Empirical null", "distant relatives", _set(variance, "_MOST_DISPERSION", 1)
    ),
    "score": Part("Score test", "hubs", _set(statistic, "_MOST_PARAMETERS", 0)),
    "bound": Part(
        "Horn's bound", "curved dependence", _set(spectrum, "parallel_analysis", _no_bound)
    ),
    "second": Part(
        "Its second round",
        "one dominant factor",
        _set(spectrum, "parallel_analysis", lambda *given: _COUNTED(*given)[:1] * 2),
    ),
    "margin": Part("Margin on the edge", "many weak edges", _set(spectrum, "_MARGIN", 0)),
    "neighbours": Part(
        "Neighbouring ranks", "few variables", _set(rank.Criterion, "descended", _no_descent)
    ),
    "strata": Part("Strata", "modules", _set(edges, "by_likeness", lambda *_: strata.NO_STRATA)),
    "ridge": Part("Ridge", "random graph", _set(weighing, "with_ridge", lambda found, *_: found)),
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
