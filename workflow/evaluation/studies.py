"""What is built on the fit. Each study gives, for one draw, its measures by their titles."""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from common.job import derive_seed
from evaluation.fitting import at, errors, fitted
from evaluation.kinds import Random, levels, network, parts_of
from lvggm import compare_groups, preservation, self_check
from lvggm.fitting.fit import fit
from lvggm.preparation.dataset import from_samples
from lvggm.preparation.options import Options
from lvggm.simulate import draw_samples
from lvggm.studies.associations import association_table
from lvggm.studies.between import without_noise

_LEVEL = 0.05
_GROUPS = np.arange(400) // 200


def _alike(form: str, rng: Random) -> dict[str, float]:
    table, who = parts_of(network("random", 26, rng), 400, 1, rng).latent, None
    if form == "five levels":
        table = levels(table, 5, rng)
    elif form == "repeated measures":
        who = np.arange(400) // 10
        table = table * rng.lognormal(0, 0.2, (40, 26))[who] + rng.normal(size=(40, 26))[who]
    found = compare_groups(table, _GROUPS, subjects=who)
    return {
        "The networks are said to differ": found.p_value <= _LEVEL,
        "The loadings are said to differ": found.tests.p_value.iloc[-1] <= _LEVEL,
    }


def _differing(rng: Random) -> dict[str, float]:
    parts, hidden = (
        parts_of(sparse := network("random", 26, rng), 400, 0, rng),
        rng.normal(size=(400, 1)),
    )
    lost = parts.own + hidden
    lost[200:, 0] = parts.own[200:, 0]
    other, moved = network("random", 26, rng), parts.own.copy()
    moved[200:] = draw_samples(other, 200, rng)
    first, second = (compare_groups(one, _GROUPS) for one in (lost, moved + hidden))
    found = errors(at(sparse != other, second.differences), np.triu(sparse != other, 1).sum())
    return {
        "A lost loading of 0.7 is named": (
            first.loadings.query("q_value <= @_LEVEL").variable == 0
        ).any(),
        "Other edges: the networks are said to differ": second.p_value <= _LEVEL,
        "Other edges: false share of the pairs listed": found["false"],
        "Other edges: a loading is named": (second.loadings.q_value <= _LEVEL).any(),
    }


def _prior(rng: Random) -> dict[str, float]:
    sparse = network("random", 128, rng) + 0.3 * np.eye(128)
    table, pairs = parts_of(sparse, 130, 3, rng).latent, np.argwhere(np.triu(sparse, 1))
    lists = {
        "No list": None,
        "Half of the edges, and as many false pairs": np.r_[
            pairs[::2], rng.integers(128, size=(64, 2))
        ],
        "Random pairs": rng.integers(128, size=(128, 2)),
    }
    row: dict[str, float] = {}
    for title, listed in lists.items():
        prior = None if listed is None else pd.DataFrame(listed, columns=["source", "target"])
        found = errors(at(sparse != 0, fitted(table, prior=prior).edges_), len(pairs))
        row |= {f"{title}: F1": found["f1"], f"{title}: false share": found["false"]}
    return row


def _between(rng: Random) -> dict[str, float]:
    within, between, who = (
        network("random", 20, rng),
        network("random", 20, rng),
        np.arange(1500) // 5,
    )
    table = draw_samples(within, 1500, rng) + draw_samples(between, 300, rng)[who]
    means = from_samples(table.reshape(300, 5, 20).mean(axis=1))
    found = errors(at(between != 0, fit(without_noise(means, table, who), Options()).edges), 20)
    return {"False share": found["false"], "Power": found["power"]}


def _one_fit(rng: Random) -> dict[str, float]:
    first, second = np.split(parts_of(sparse := network("modules", 60, rng), 800, 3, rng).latent, 2)
    model, root = fitted(first), np.sqrt(sparse.diagonal())
    strength, ends = np.abs(sparse / root / root[:, None]).sum(axis=1) - 1, model.centrality_
    scores, unrelated = (
        pd.DataFrame(model.transform(first)),
        pd.DataFrame(rng.normal(size=(400, 5))),
    )
    check, serial = self_check(model, first), lfilter([1], [1, -0.9], first, axis=0)
    shuffled = second[:, rng.permutation(60)]
    held = [(preservation(model, one).q_value <= _LEVEL).mean() for one in (second, shuffled)]
    return {
        "The intervals of strength cover": (
            (ends.strength_low <= strength) & (strength <= ends.strength_high)
        ).mean(),
        "Unrelated metadata gives an association": association_table(
            scores, unrelated, None, False
        ).q_value.min()
        <= _LEVEL,
        "Share preserved in a second draw": held[0],
        "Share preserved among shuffled variables": held[1],
        "The self-check's false share": check.decoy_share,
        "It warns": bool(check.warnings),
        "It warns where autocorrelation is denied": bool(
            self_check(fitted(serial, dependence="none"), serial).warnings
        ),
    }


_TWO = "Two groups of 200, 26 variables"
STUDIES: dict[str, tuple[str, Callable[[Random], dict[str, float]]]] = {
    "alike": (f"{_TWO}, alike", partial(_alike, "Gaussian")),
    "alike-levels": (f"{_TWO}, alike, in five levels", partial(_alike, "five levels")),
    "alike-subjects": (f"{_TWO}, alike, ten visits each", partial(_alike, "repeated measures")),
    "differing": (f"{_TWO}, that differ", _differing),
    "prior": ("A list of likely pairs, 130 samples of 128 variables", _prior),
    "between": ("The network between 300 subjects of five visits, 20 variables", _between),
    "one-fit": ("Modules in 400 samples of 60 variables", _one_fit),
}


def measure(study: str, draws: int, seed: int, scores: Path) -> None:
    generators = (np.random.default_rng(derive_seed(seed, "study", study, k)) for k in range(draws))
    with warnings.catch_warnings(action="ignore"):
        rows = pd.DataFrame(list(map(STUDIES[study][1], generators)), dtype=float)
    rows.melt(var_name="measure").assign(study=study).to_csv(scores, index=False)
