"""Measure, on the user's own data, how many edges are false and how much of the answer repeats."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import beta, binom
from sklearn.base import clone

from lvggm.inference.preparation import compositions
from lvggm.inference.studies.refitting import Given, at_its_rank, given, refitted
from lvggm.linalg import Array
from lvggm.linalg.jobs import each_fit

_DOUBT = 0.01  # How often chance alone may bring on a warning about the edges.
_SAME_SIGN = 0.85  # Real tables that are fitted well reach this. Chance gives a half.
_CONGRUENT = 0.4  # Then the loadings from all samples have a cosine of about 0.75 with the truth.
_SAMPLES_PER_FACTOR = 4  # With fewer, a half would have nothing left to test its edges with.
_FEW_SUBJECTS = 6  # Fewer are each cut in two, since halves of them would differ as people do.


@dataclass(frozen=True, eq=False)
class Check:
    """The result of `self_check`. `str` puts it in words.

    Attributes:
        decoy_share: The estimated share of false edges, from `n_decoys` that are surely false
            among `n_edges` in the fit with decoys. `decoy_high` bounds it, with 95% confidence.
        edge_agreement: The share of the `n_repeated` edges of two halves of the samples that have
            the same sign in the other half. It is NaN if they have none.
        hidden_agreement, rotated_agreement: For each hidden variable, the cosine between its
            loadings in the two halves.
        edges_at_double: A rough range for the number of edges that twice the samples would give.
        warnings: What is poor.
    """

    decoy_share: float
    decoy_high: float
    n_decoys: int
    n_edges: int
    edge_agreement: float
    n_repeated: int
    hidden_agreement: Array
    rotated_agreement: Array
    edges_at_double: tuple[int, int]
    warnings: list[str]

    def __str__(self) -> str:
        said = ["With decoys among the variables, no edge was found, false or not."]
        if self.n_edges:
            said[0] = (
                f"With decoys among the variables, {self.n_decoys} of {self.n_edges} edges were "
                f"surely false, which puts the false share at about {self.decoy_share:.0%} "
                f"(at most {self.decoy_high:.0%})."
            )
        if self.n_repeated:
            said.append(
                f"Of the edges found in half of the samples, {self.edge_agreement:.0%} have the "
                "same sign in the other half; chance gives 50%."
            )
        if count := len(self.hidden_agreement):
            agreeing = np.sum(self.hidden_agreement >= _CONGRUENT)
            said.append(f"Hidden variables that both halves show: {agreeing} of {count}.")
        if (high := self.edges_at_double[1]) > 0:
            said.append(
                f"Twice the samples would find roughly {self.edges_at_double[0]} to {high} edges."
            )
        return " ".join(said)


def self_check(
    model: Any,
    X: Any,
    covariates: Any = None,
    subjects: Any = None,
    times: Any = None,
    *,
    groups: Any = None,
    random_state: int | np.random.Generator | None = 0,
) -> Check:
    """Check a fitted model by three more fits, and warn of what is poor.

    In one, a random half of the variables is moved to other samples, so that any edge between the
    halves is false. That cannot see an indirect link which passes for an edge. The other two are
    of half of the samples each. Subjects and stretches of time stay whole. It needs the covariates,
    subjects and times that `fit` had.
    """
    data, rng = (
        given(model, X, covariates, subjects, times, groups),
        np.random.default_rng(random_state),
    )
    if len(data.table) < 12:
        raise ValueError(f"The self-check needs 12 samples, and there are {len(data.table)}.")
    codes = (
        np.zeros(len(data.table), int) if data.subjects is None else pd.factorize(data.subjects)[0]
    )
    data = data.of_rows(
        order := np.lexsort([*([] if data.times is None else data.times.T[::-1]), codes])
    )
    codes = codes[order]
    calls = [_with_decoys(model, data, codes, rng)]
    is_first = _first_half(codes, data.times is not None or model._is_serial, rng)
    fixed = at_its_rank(model).set_params(
        rank=min(model.rank_, len(codes) // 2 // _SAMPLES_PER_FACTOR)
    )
    calls += [(fixed, data.of_rows(np.flatnonzero(own))) for own in (is_first, ~is_first)]
    size = data.table.shape[1]
    decoyed, *halves = each_fit(refitted, calls, size, model.n_jobs)
    n_decoys, n_edges, crossing = _decoys(decoyed.edges_, size)
    signs = np.r_[_same_signs(*halves), _same_signs(*halves[::-1])]
    hidden, rotated = (
        _congruence(one, halves) for one in (model.loadings_, model.rotated_loadings_)
    )

    share, agreement, poor = (
        min(n_decoys / max(n_edges, 1) / crossing, 1),
        signs.mean() if len(signs) else np.nan,
        [],
    )
    if share > 2 * model.fdr and binom.sf(n_decoys - 1, n_edges, model.fdr * crossing) < _DOUBT:
        poor.append(
            f"The self-check puts the share of false edges at about {share:.0%}. Look for "
            "dependence between the samples: time, batches or subjects that were not named."
        )
    if binom.cdf(signs.sum(), len(signs), _SAME_SIGN) < _DOUBT:
        poor.append(
            f"In the self-check only {agreement:.0%} of one half's edges have the same sign in the "
            "other half. The network may change with time or subject, or rest on a few samples."
        )
    if weak := [f"hidden_{place + 1}" for place in np.flatnonzero(hidden < _CONGRUENT)]:
        poor.append(
            f"In the self-check, the halves of the samples do not agree on {', '.join(weak[:5])}"
            f"{f' and {len(weak) - 5} more' * (len(weak) > 5)}. More samples may not show the same."
        )
    for text in poor:
        warnings.warn(text, stacklevel=2)
    high = min(float(beta.ppf(0.95, n_decoys + 1, max(n_edges - n_decoys, 1e-9))) / crossing, 1)
    reach = _at_double(len(signs) / 2, len(model.edges_))
    return Check(
        share, high, n_decoys, n_edges, float(agreement), len(signs), hidden, rotated, reach, poor
    )


def _with_decoys(
    model: Any, data: Given, codes: Array, rng: np.random.Generator
) -> tuple[Any, Given]:
    """Return a model, and a table in which half of the variables are moved to other samples.

    Each subject's rows are turned round, which keeps their memory.
    """
    size, codes = data.table.shape[1], codes * (2 * codes.max() < len(codes) - 1)
    rows = np.concatenate(
        [
            np.roll(own, round(len(own) * rng.uniform(0.3, 0.7)))
            for own in np.split(np.arange(len(codes)), np.flatnonzero(np.diff(codes)) + 1)
        ]
    )
    is_moved, blocks = rng.permutation(size) < size // 2, []
    parts = [part for part in compositions.parts(data.table) if part.is_closed]
    for is_own, own in [(is_moved, rows), (~is_moved, np.arange(len(rows)))]:
        block = data.table[own][:, is_own]
        for part in compositions.among(parts, is_own):  # Each half has a total of its own.
            mean = np.nanmean(block[:, part.columns], axis=1, keepdims=True)
            block[:, part.columns] = (
                block[:, part.columns] / np.maximum(mean, 1e-300)
                if part.kind == "shares"
                else block[:, part.columns] - mean
            )
        blocks.append(block)
    known = data.covariates.reset_index(drop=True)
    known = pd.concat([known, known.iloc[rows].reset_index(drop=True)], axis=1, ignore_index=True)
    doubled = clone(model).set_params(rank=model.rank if model.rank == "auto" else 2 * model.rank)
    return doubled, data._replace(table=np.hstack(blocks), covariates=known.rename(columns=str))


def _decoys(edges: pd.DataFrame, size: int) -> tuple[int, int, float]:
    """Return the number of decoys, of all edges, and the share of pairs that would be decoys."""
    is_decoy = (edges.source < size // 2) != (edges.target < size // 2)
    return (
        int(is_decoy.sum()),
        len(edges),
        2 * (size // 2) * (size - size // 2) / max(size * (size - 1), 1),
    )


def _first_half(codes: Array, is_serial: bool, rng: np.random.Generator) -> Array:
    if codes.max() + 1 >= _FEW_SUBJECTS:
        return np.asarray(rng.permutation(codes.max() + 1)[codes] % 2 == 0)
    places = pd.Series(np.arange(len(codes)) if is_serial else rng.random(len(codes)))
    return places.groupby(codes).rank(pct=True).to_numpy() <= 1 / 2


def _same_signs(one: Any, other: Any) -> Array:
    """A pair that the other fit does not even list counts as a toss."""
    listed = other.edge_tests_ if other._is_tested else other.edges_
    both = one.edges_.merge(listed, "left", ["source", "target"])
    return (
        1 + np.sign(both.partial_correlation_x * both.partial_correlation_y).fillna(0).to_numpy()
    ) / 2


def _congruence(loadings: Array, halves: list[Any]) -> Array:
    """Each half's hidden variables may be any mix of the model's, so take its nearest mix."""
    nearest = []
    for half in halves:
        basis = np.zeros((len(loadings), half.rank_))
        basis[half._names] = half.loadings_
        nearest.append(basis @ np.linalg.pinv(basis) @ loadings if half.rank_ else 0 * loadings)
    lengths = np.prod(np.linalg.norm(nearest, axis=1), axis=0)
    return np.asarray(np.sum(nearest[0] * nearest[1], axis=0) / np.maximum(lengths, 1e-300))


def _at_double(at_half: float, found: int) -> tuple[int, int]:
    """Growth from half of the samples to all may go on by that factor, or be nearly spent."""
    growth = float(np.clip(found / max(at_half, 1), 1, 4))
    return round(found * growth**0.1), int(np.ceil(found * max(growth, 1.1)))
