"""The network between subjects, from their means."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from lvggm.diagnostics import Diagnostic, diagnose
from lvggm.linalg import Array
from lvggm.preparation.dataset import Dataset
from lvggm.rules import stop_at

_STRETCHES = 5  # Of a subject's samples. Their means show its noise despite autocorrelation.
_MOST_MEMORY = 0.15  # The autocorrelation that may be left after one stretch.
_MOST_NOISE = 0.75  # Of the variance in any direction. Taking off more would magnify the error.


def without_noise(
    means: Dataset, table: Array, subjects: Array, skipped: Collection[str] = ()
) -> Dataset:
    """Take out of the means' covariance what the samples' variation within subjects puts there.

    It would bring the network within subjects along. Row k of `means` is that of subject k.
    Among few subjects it is too faint to pass for edges, and cannot be removed.
    """
    values, effects = means.table.copy(), [1.0]
    groups = np.zeros(len(values)) if means.groups is None else pd.factorize(means.groups)[0]
    for rows in (np.flatnonzero(groups == group) for group in np.unique(groups)):
        if len(rows) <= 2 * means.size:
            continue
        is_own, centre = np.isin(subjects, rows), np.nanmean(values[rows], axis=0)
        scale = np.maximum(np.nanstd(values[rows], axis=0), 1e-300)
        centred = np.nan_to_num((values[rows] - centre) / scale)
        sizes, axes = np.linalg.eigh(centred.T @ centred / len(rows))
        axes, sizes = axes[:, sizes > 1e-9], np.sqrt(sizes[sizes > 1e-9])
        stop_at(_memory(table[is_own] / scale, subjects[is_own]), skipped)
        noise = _noise(table[is_own] / scale, subjects[is_own])
        shares, turn = np.linalg.eigh((axes / sizes).T @ noise @ (axes / sizes))
        kept = 1 - shares.clip(0, _MOST_NOISE)
        mixed = centred @ (axes / sizes) @ (turn * np.sqrt(kept)) @ turn.T @ (axes * sizes).T
        values[rows] = np.where(np.isnan(values[rows]), np.nan, centre + mixed * scale)
        effects.append(np.mean(1 / kept) ** 2)  # The noise is gone, but not its sampling error.
    return replace(means, table=values, effect=max(effects))


def _noise(table: Array, subjects: Array) -> Array:
    """Return the mean covariance of a subject's mean, given the subject."""
    frame = pd.DataFrame(table)
    lengths = frame.groupby(subjects)[0].transform("size").to_numpy()
    stretch = frame.groupby(subjects).cumcount().to_numpy() * _STRETCHES // lengths
    parts = (frame - frame.groupby(subjects).transform("mean")).groupby([subjects, stretch])
    rows = np.nan_to_num(parts.mean().to_numpy()) * np.sqrt(parts.size().to_numpy())[:, None]
    counts = np.unique(subjects, return_counts=True)[1]
    return rows.T @ rows / max(len(rows) - len(counts), 1) * np.mean(1 / counts)


def _memory(table: Array, subjects: Array) -> list[Diagnostic]:
    """Name an autocorrelation that outlasts a stretch, so that `_noise` would be too small."""
    frame, length = pd.DataFrame(table), len(table) / len(np.unique(subjects))
    rest = frame - frame.groupby(subjects).transform("mean")
    products = rest * rest.groupby(subjects).shift()
    if not (count := products.count().max()) or length < 3:
        return []
    # Removing a mean of T samples lowers the correlation ρ by about (1 + ρ)/(T − 1) (Nickell 1981).
    seen = float((products.mean() / (rest**2).mean()).mean())
    correlation = min((seen * (length - 1) + 1) / (length - 2), 1)
    is_clear = seen + 1 / (length - 1) > 3 / np.sqrt(count)
    lasts = is_clear and correlation ** max(length / _STRETCHES, 1) > _MOST_MEMORY
    return [diagnose("serial_between", correlation=correlation)] * bool(lasts)
