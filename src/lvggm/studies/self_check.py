"""Measure, on the user's own data, how many edges are false and how much of the answer repeats."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import bdtr, bdtrc, betaincinv

from lvggm.diagnostics import Diagnostic, diagnose
from lvggm.fitting.result import Result
from lvggm.linalg import Array
from lvggm.parallel.jobs import each_fit
from lvggm.preparation import compositions
from lvggm.preparation.dataset import Dataset
from lvggm.studies.refitting import has_lags, lost_lags, refitted, same_options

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
        if count := len(self.rotated_agreement):
            agreeing = np.sum(self.rotated_agreement >= _CONGRUENT)
            said.append(f"Hidden variables that both halves show: {agreeing} of {count}.")
        if (high := self.edges_at_double[1]) > 0:
            said.append(
                f"Twice the samples would find roughly {self.edges_at_double[0]} to {high} edges."
            )
        return " ".join(said)


def check(
    result: Result, data: Dataset, rng: np.random.Generator
) -> tuple[Check, list[Diagnostic]]:
    if len(data.table) < 12:
        raise ValueError(f"The self-check needs 12 samples, and there are {len(data.table)}.")
    data, options = data.in_order(), result.options
    codes, rank = data.subject_codes, options.given_rank
    doubled = replace(options, prior=None, rank="auto" if rank is None else 2 * rank)
    calls = [(_with_decoys(data, codes, rng), doubled)]
    is_first = _first_half(codes, data.times is not None or "serial" in result.recipe.design, rng)
    fixed = replace(
        same_options(result), rank=min(result.rank, len(codes) // 2 // _SAMPLES_PER_FACTOR)
    )
    calls += [(data.take(np.flatnonzero(own)), fixed) for own in (is_first, ~is_first)]
    decoyed, *halves = each_fit(
        refitted, calls, data.size, options.n_jobs, "Checking" * options.verbose
    )
    n_decoys, n_edges, crossing = _decoys(decoyed.edges, data.size)
    signs = np.r_[_same_signs(*halves), _same_signs(*halves[::-1])]
    hidden, rotated = (
        _congruence(one, halves) for one in (result.loadings, result.rotated_loadings)
    )

    share = min(n_decoys / max(n_edges, 1) / crossing, 1)
    agreement = float(signs.mean()) if len(signs) else np.nan
    found = lost_lags(result, [has_lags(one) for one in (decoyed, *halves)])
    if share > 2 * options.fdr and bdtrc(n_decoys - 1, n_edges, options.fdr * crossing) < _DOUBT:
        found.append(diagnose("decoys", share=share))
    if any(one.found("shared_noise", "similar_rows") for one in (result, *halves)):
        found.append(diagnose("decoys_blind"))
    if bdtr(signs.sum(), len(signs), _SAME_SIGN) < _DOUBT:
        found.append(diagnose("signs_differ", share=agreement))
    if doubted := np.array(result.hidden_names)[rotated < _CONGRUENT].tolist():
        found.append(diagnose("factors_differ", names=doubted))
    high = min(float(betaincinv(n_decoys + 1, max(n_edges - n_decoys, 1e-9), 0.95)) / crossing, 1)
    reach, poor = _at_double(len(signs) / 2, len(result.edges)), [one.text for one in found]
    return Check(
        share, high, n_decoys, n_edges, agreement, len(signs), hidden, rotated, reach, poor
    ), found


def _with_decoys(data: Dataset, codes: Array, rng: np.random.Generator) -> Dataset:
    """Move half of the variables to other samples.

    Each subject's rows are shifted cyclically, which keeps their autocorrelation.
    """
    size, codes = data.table.shape[1], codes * (2 * codes.max() < len(codes) - 1)
    series = np.split(np.arange(len(codes)), np.flatnonzero(np.diff(codes)) + 1)
    rows = np.concatenate([np.roll(own, round(len(own) * rng.uniform(0.3, 0.7))) for own in series])
    is_moved, blocks = rng.permutation(size) < size // 2, []
    parts = [part for part in compositions.parts(data.table) if part.is_closed]
    for is_own, own in [(is_moved, rows), (~is_moved, np.arange(len(rows)))]:
        block = data.table[own][:, is_own]
        for part in compositions.among(parts, is_own):  # Each half has a total of its own.
            mean = np.nanmean(block[:, part.columns], axis=1, keepdims=True)
            if part.kind == "shares":
                block[:, part.columns] /= np.maximum(mean, 1e-300)
            else:
                block[:, part.columns] -= mean
        blocks.append(block)
    known = data.covariates.reset_index(drop=True)
    known = pd.concat([known, known.iloc[rows].reset_index(drop=True)], axis=1, ignore_index=True)
    data = data.with_columns(np.argsort(~is_moved, kind="stable"), np.hstack(blocks))
    return replace(data, covariates=known.rename(columns=str))


def _decoys(edges: pd.DataFrame, size: int) -> tuple[int, int, float]:
    """Return the number of decoys, of all edges, and the share of pairs that would be decoys."""
    is_decoy = (edges.source < size // 2) != (edges.target < size // 2)
    decoy_share = 2 * (size // 2) * (size - size // 2) / max(size * (size - 1), 1)
    return int(is_decoy.sum()), len(edges), decoy_share


def _first_half(codes: Array, is_serial: bool, rng: np.random.Generator) -> Array:
    if codes.max() + 1 >= _FEW_SUBJECTS:
        return np.asarray(rng.permutation(codes.max() + 1)[codes] % 2 == 0)
    places = pd.Series(np.arange(len(codes)) if is_serial else rng.random(len(codes)))
    return places.groupby(codes).rank(pct=True).to_numpy() <= 1 / 2


def _same_signs(one: Result, other: Result) -> Array:
    """A pair that the other fit does not even list counts as a toss."""
    listed = other.edge_tests if other.options.is_tested else other.edges
    both = one.edges.merge(listed, "left", ["source", "target"])
    return (
        1 + np.sign(both.partial_correlation_x * both.partial_correlation_y).fillna(0).to_numpy()
    ) / 2


def _congruence(loadings: Array, halves: list[Result]) -> Array:
    """Each half's hidden variables may be any mix of the model's, so take its nearest mix."""
    nearest = []
    for half in halves:
        basis = np.zeros((len(loadings), half.rank))
        basis[half.names] = half.loadings
        nearest.append(basis @ np.linalg.pinv(basis) @ loadings if half.rank else 0 * loadings)
    lengths = np.prod(np.linalg.norm(nearest, axis=1), axis=0)
    return np.asarray(np.sum(nearest[0] * nearest[1], axis=0) / np.maximum(lengths, 1e-300))


def _at_double(at_half: float, found: int) -> tuple[int, int]:
    """Growth from half of the samples to all may go on by that factor, or be nearly spent."""
    growth = float(np.clip(found / max(at_half, 1), 1, 4))
    return round(found * growth**0.1), int(np.ceil(found * max(growth, 1.1)))
