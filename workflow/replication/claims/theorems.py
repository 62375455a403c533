"""The theorems against numbers: convergence, the error's rate, and their own conditions."""

from itertools import islice, product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from lvggm import fit_low_rank
from lvggm.linalg import Array
from lvggm.simulate import Truth, draw_covariance, paper_model, spiked_model
from lvggm.solvers.low_rank.fit import iterates
from lvggm.solvers.low_rank.whitened import Iterate, WhitenedProblem
from replication.job import derive_seed, restore
from replication.solvers import SOLVERS

_RATIOS = [10, 50, 400]
# A positive definite iterate has no eigenvalue below −1, so only a smaller bound can be broken.
_BOUND = 0.5


def _path(truth: Truth, covariance: Array, solver: str, step: float | None) -> list[Iterate]:
    """Return the first iterates, in the units where S = I."""
    problem = WhitenedProblem(covariance, sp.csr_array(truth.sparse), 1)
    rank, rng = truth.factor.shape[1], np.random.default_rng(0)
    return list(islice(iterates(problem, rank, rng, step=step, **SOLVERS[solver].recipe), 41))


def _model(settings: dict[str, Any], seed: int, *keys: Any) -> tuple[Truth, np.random.Generator]:
    rng = np.random.default_rng(derive_seed(seed, *keys))
    return paper_model(settings["size"], settings["rank"], 0.05, rng), rng


def convergence(settings: dict[str, Any], seed: int, scores: Path) -> None:
    """Follow the error under the fixed step 1/M. With n infinite, the theorems promise it 0."""
    truth, rng = _model(settings, seed, "convergence")
    level, rows = truth.sparse[0, 0], []
    covariances = {
        np.inf: np.linalg.inv(truth.precision),
        400: draw_covariance(truth.precision, 400 * settings["size"], rng),
    }
    for (ratio, covariance), solver in product(covariances.items(), ["ep", "ap1", "ap1-mended"]):
        optimum = fit_low_rank(covariance, truth.sparse, settings["rank"], 1).low_rank
        for iteration, point in enumerate(_path(truth, covariance, solver, 1.0)):
            estimate = level * point.dense()
            distance = np.linalg.norm(estimate - optimum) / np.linalg.norm(optimum)
            rows.append((ratio, solver, iteration, truth.relative_error(estimate), distance))
    columns = ["ratio", "solver", "iteration", "error", "distance"]
    pd.DataFrame(rows, columns=columns).to_csv(scores, index=False)


def rates(settings: dict[str, Any], seed: int, scores: Path) -> None:
    """Vary n, p and r in turn, with every eigenvalue of L held at 1/2."""
    base = {"n": 1000 * settings["size"], "p": settings["size"], "r": settings["rank"]}
    rows = []
    for varied, multiple, trial in product(base, [0.5, 1, 2, 4], range(settings["trials"])):
        at = base | {varied: max(int(multiple * base[varied]), 1)}
        rng = np.random.default_rng(derive_seed(seed, "rates", *at.values(), trial))
        truth = spiked_model(at["p"], np.full(at["r"], 0.5), rng)
        covariance = draw_covariance(truth.precision, at["n"], rng)
        for solver in ["ep", "ap1"]:
            recipe = SOLVERS[solver].recipe
            fit = fit_low_rank(covariance, truth.sparse, at["r"], 1, random_state=rng, **recipe)
            rows.append((varied, at[varied], solver, np.linalg.norm(fit.low_rank - truth.low_rank)))
    pd.DataFrame(rows, columns=["varied", "value", "solver", "error"]).to_csv(scores, index=False)


def negativity(settings: dict[str, Any], seed: int, scores: Path) -> None:
    """Compare the printed AP-LVM's lowest eigenvalue with the bound's first term, (1 + √r)‖L*‖₂."""
    rows = []
    for ratio, trial in product(_RATIOS, range(settings["trials"])):
        rng = np.random.default_rng(derive_seed(seed, "negativity", ratio, trial))
        strongest = _BOUND / (1 + np.sqrt(settings["rank"]))
        truth = spiked_model(settings["size"], np.full(settings["rank"], strongest), rng)
        covariance = draw_covariance(truth.precision, ratio * settings["size"], rng)
        for iteration, point in enumerate(_path(truth, covariance, "ap1", None)):
            rows.append((ratio, trial, iteration, -point.weights.min(initial=0) / _reach(truth)))
    pd.DataFrame(rows, columns=["ratio", "trial", "iteration", "share"]).to_csv(scores, index=False)


def conditions(truths: list[str], scores: Path) -> None:
    """Measure the theorems' hypotheses on the very models of the result tables."""
    rows = []
    for truth in (truth for path in truths for truth in restore(path)):
        values = np.linalg.eigvalsh(truth.precision)
        rows.append((*truth.factor.shape, _reach(truth), (values[-1] / values[0]) ** 2))
    pd.DataFrame(rows, columns=["size", "rank", "reach", "curvature"]).to_csv(scores, index=False)


def _reach(truth: Truth) -> float:
    """Return (1 + √r)‖L*‖₂ in units of S, which the paper's recipe makes a multiple of I."""
    norm = np.linalg.norm(truth.factor, 2) ** 2
    return float((1 + np.sqrt(truth.factor.shape[1])) * norm / truth.sparse[0, 0])
