"""Take from samples in time what earlier ones foretell: cycles, and then lags or shared memory."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lvggm.inference.estimate import Caution
from lvggm.inference.preparation import serial
from lvggm.inference.preparation.cycles import cycles
from lvggm.inference.preparation.design import Design, whiten
from lvggm.inference.preparation.margins import Cells
from lvggm.inference.preparation.samples import (
    Lags,
    Prepared,
    Samples,
    Seasons,
    directions,
    standardize,
)
from lvggm.inference.preparation.times import Timeline, in_order
from lvggm.linalg import Array

MOST_LAGGED = 200  # Variables. The lagged network's cost grows with the cube of their number.
_PAIRS_PER_VARIABLE = 3  # With fewer, the lags would use up what the edges need.
_SHORT = 6  # Pairs for each subject. With fewer, its mean biases the lags beyond repair.
_SPENT = 1e-3  # A variable with less of its spread left only tells the time.
_RIDGE = 1e-3


class Independent(NamedTuple):
    """`rows` are the samples that are left."""

    prepared: Prepared
    rows: Array
    cautions: list[Caution]
    notes: list[str]


def independent(
    prepared: Prepared, dependence: str, timeline: Timeline | None, names: Array
) -> Independent:
    first = prepared.samples.design.first
    found = Independent(prepared, np.arange(len(first)), [], [])
    if dependence == "none" or len(first) - first.sum() < 3:
        return found
    found = _without_cycles(found, (timeline or in_order(first)).clock, names)
    if timeline is not None:
        found = _without_lags(found, timeline, names)
    samples = found.prepared.samples
    if dependence == "auto" and not serial.is_serial(samples.values, samples.design):
        return found
    if found.prepared.lags is not None:
        return _with(found, replace(samples, first=samples.design.first))
    white, memory = _whitened(samples)
    text = "Neighbouring samples are alike (serial dependence). "
    text += "The tests allow for it in each variable"
    text += f", and filter out a shared lag-one coefficient of {memory:.2f}" * (
        abs(memory) >= 0.005
    )
    if timeline is not None:
        found.notes.append(f"{text}.")
        return _with(found, white)
    text += (
        ". They do not allow for lagged effects of one variable on another, which can pass for "
        "edges: give times (--time) to tell the two apart."
    )
    if dependence == "auto":
        found.cautions.append(Caution(f"{text} If the rows are not in time, look for batches."))
    else:
        found.notes.append(text)
    return _with(found, white)


def _with(found: Independent, samples: Samples, **parts: Lags | Seasons) -> Independent:
    return found._replace(prepared=found.prepared._replace(samples=samples, **parts))  # type: ignore[arg-type]


def _adjusted(samples: Samples, design: Design, rows: Array | slice) -> tuple[Samples, Array]:
    """Return what a design leaves of these samples, and the share of their spread that this is."""
    observed = None if samples.observed is None else samples.observed[:, rows]
    values = design.residuals(samples.values[:, rows], observed)
    gain = np.maximum(standardize(values, observed) * np.sqrt(samples.values.shape[1]), _SPENT)
    cells = samples.cells and Cells(
        *(part if part.shape[1] == 1 else part[:, rows] for part in samples.cells)
    ).over(gain)
    shift = directions(samples.shift, gain)
    return Samples(values, design.dof, observed, shift=shift, cells=cells, design=design), gain


def _without_cycles(found: Independent, clock: Array, names: Array) -> Independent:
    plain = found.prepared.samples
    periods, waves = cycles(plain.values, plain.design, clock)
    if not periods:
        return found
    samples, gain = _adjusted(plain, plain.design.with_covariates(waves), slice(None))
    if spent := names[gain <= _SPENT].tolist():
        text = f"Columns {spent} only repeat with the rows, so that cycle is not allowed for."
        found.cautions.append(Caution(f"{text} Drop them, or adjust for them."))
        return found
    _, sizes, basis = np.linalg.svd(plain.design.residuals(waves, None), full_matrices=False)
    fitted = plain.values @ basis[sizes > 1e-6 * sizes[0]].T / (plain.share * gain)[:, None]
    axes, strengths, _ = np.linalg.svd(fitted, full_matrices=False)
    # What the waves would fit of noise, and what a hidden variable needs to stand out from that.
    least = np.sqrt(fitted.shape).sum() ** 2 / plain.dof + np.sqrt(plain.size / plain.dof)
    loadings = (axes * strengths * gain[:, None])[:, strengths**2 > least]
    found.notes.append(
        f"The variables share cycles of {', '.join(f'{one:.4g}' for one in periods)} samples. "
        "The edges are tested without them, and the strong ones are among the hidden variables."
    )
    return _with(found, samples, seasons=Seasons(loadings, gain, least))


def _without_lags(found: Independent, timeline: Timeline, names: Array) -> Independent:
    """Make the previous sample a covariate, and time itself, since a trend also foretells."""
    samples, design = found.prepared.samples, found.prepared.samples.design
    is_seen = np.ones(len(design.first), bool)
    if samples.observed is not None:
        is_seen = samples.observed.mean(axis=0) > samples.share.mean() / 2
    rows = 1 + np.flatnonzero((np.diff(timeline.steps) == 1) & is_seen[1:] & is_seen[:-1])
    n_subjects = len(np.unique(design.subjects[rows]))
    needed = _PAIRS_PER_VARIABLE * samples.size + n_subjects + len(design.covariates) + 10
    if samples.size > MOST_LAGGED or len(rows) < needed:
        text = (
            f"There is no lagged network: it takes at most {MOST_LAGGED} variables, and for these "
            f"{samples.size} it needs {needed} samples that directly follow another. There "
            f"are {len(rows)}. So lagged effects can pass for edges. Fit fewer variables."
        )
        found.cautions.append(Caution(text))
        return found
    trend = timeline.clock[rows] - timeline.clock[rows].mean()
    design = design.of_rows(rows).with_covariates(trend[None] / max(trend.std(), 1))
    previous = _filled(samples)[:, rows - 1] * np.sqrt(len(is_seen))
    innovations, gain = _adjusted(samples, full := design.with_covariates(previous), rows)
    if spent := names[gain <= _SPENT].tolist():
        raise ValueError(f"Columns {spent} follow from the time or the previous sample. Drop them.")
    current = samples.values[:, rows] * np.sqrt(len(is_seen))
    explained = current - innovations.values * (gain[:, None] * np.sqrt(len(rows)))
    slopes = full.slopes(explained, innovations.observed)[:, -samples.size :]
    found.notes.append(
        f"{len(rows)} of the {len(is_seen)} samples directly follow another. They give the lagged "
        "network, and the edges describe what moves together at one time."
    )
    if len(rows) < _SHORT * n_subjects:
        text = (
            f"A subject has only {len(rows) / n_subjects:.1f} samples that directly follow another."
        )
        found.cautions.append(
            Caution(f"{text} In series so short, the lagged network misses its error rate.")
        )
    hidden = np.zeros(samples.size) if samples.cells is None else samples.cells.excess[:, 0] ** 2.0
    lags = Lags(
        slopes, design.residuals(previous, None), gain, (hidden / (1 + hidden)).astype(float)
    )
    return _with(found, innovations, lags=lags)._replace(rows=rows)


def _filled(samples: Samples) -> Array:
    """Give each hole the value that the rest of its sample leads one to expect."""
    if samples.observed is None:
        return samples.values
    values = samples.values.copy()
    for _ in range(2):
        precision = np.linalg.inv(values @ values.T + _RIDGE * np.eye(len(values)))
        for row in np.flatnonzero(~samples.observed.all(axis=0)):
            holes, pull = ~samples.observed[:, row], precision @ samples.values[:, row]
            values[holes, row] = -np.linalg.solve(precision[np.ix_(holes, holes)], pull[holes])
    return values


def _whitened(samples: Samples) -> tuple[Samples, float]:
    values, observed, design = samples.values, samples.observed, samples.design
    memory = serial.shared_memory(values, observed, design)
    holes = np.zeros(values.shape, bool) if observed is None else ~observed
    # Intervals cannot be filtered. Whichever of the two faults is the larger is mended.
    if samples.cells is not None and np.mean(~samples.cells.is_exact & ~holes) > memory**2:
        return replace(samples, first=design.first), 0.0
    white, design = whiten(values, observed, design, memory), design.whitened(memory)
    white = design.residuals(white, observed)
    shift = directions(samples.shift, standardize(white, observed))
    gaps = None if observed is None else Cells.of_holes(holes)
    parts = {"values": white, "shift": shift, "first": design.first, "cells": gaps}
    return replace(samples, design=design, **parts), memory  # type: ignore[arg-type]
