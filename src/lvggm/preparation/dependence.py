"""Prewhiten samples in time: remove cycles, and then a VAR(1) or a shared autocorrelation."""

from dataclasses import replace

import numpy as np

from lvggm.diagnostics import Diagnostic, diagnose
from lvggm.linalg import Array
from lvggm.network import serial
from lvggm.network.design import Design, whiten
from lvggm.network.samples import Censoring, Lags, Samples, Seasons, directions, standardize
from lvggm.preparation.adjustment import Adjusted
from lvggm.preparation.cycles import cycles
from lvggm.preparation.missing import conditional_means
from lvggm.preparation.times import Timeline, in_order

MOST_LAGGED = 200  # Variables. The lagged network's cost grows with the cube of their number.
_PAIRS_PER_VARIABLE = 3  # With fewer, the lags would use up what the edges need.
SHORTEST_SERIES = 6  # Pairs for each subject. With fewer, its mean biases the lags beyond repair.
_SPENT = 1e-3  # A variable with less of its spread left only tells the time.
_RIDGE = 1e-3


def independent(
    adjusted: Adjusted,
    dependence: str,
    timeline: Timeline | None,
    names: Array,
    found: list[Diagnostic],
) -> tuple[Adjusted, Array]:
    """Return samples that are about independent, and which of the rows they are."""
    first = adjusted.samples.design.first
    rows = np.arange(len(first))
    if dependence == "none" or len(first) - first.sum() < 3:
        return adjusted, rows
    adjusted = _without_cycles(adjusted, (timeline or in_order(first)).clock, names, found)
    if timeline is not None:
        adjusted, rows = _without_lags(adjusted, timeline, names, found)
    samples = adjusted.samples
    if dependence == "auto" and not serial.has_autocorrelation(samples.values, samples.design):
        return adjusted, rows
    if adjusted.lags is not None:
        return adjusted._replace(samples=replace(samples, first=samples.design.first)), rows
    white, coefficient = _whitened(samples)
    code = "serial_found" if dependence == "auto" else "serial_declared"
    found.append(diagnose(code if timeline is None else "serial", coefficient=coefficient))
    return adjusted._replace(samples=white), rows


def pairs_needed(size: int, n_subjects: int) -> int:
    """Return how many samples must directly follow another, for a lagged network."""
    return _PAIRS_PER_VARIABLE * size + n_subjects + 10


def _adjusted(samples: Samples, design: Design, rows: Array | slice) -> tuple[Samples, Array]:
    """Return what a design leaves of these samples, and the share of their spread that this is."""
    observed = None if samples.observed is None else samples.observed[:, rows]
    values = design.residuals(samples.values[:, rows], observed)
    gain = np.maximum(standardize(values, observed) * np.sqrt(samples.values.shape[1]), _SPENT)
    intervals = samples.intervals and Censoring(
        *(part if part.shape[1] == 1 else part[:, rows] for part in samples.intervals)
    ).over(gain)
    shift = directions(samples.shift, gain)
    return Samples(
        values, design.dof, observed, shift=shift, intervals=intervals, design=design
    ), gain


def _without_cycles(
    adjusted: Adjusted, clock: Array, names: Array, found: list[Diagnostic]
) -> Adjusted:
    plain = adjusted.samples
    periods, waves = cycles(plain.values, plain.design, clock)
    if not periods:
        return adjusted
    samples, gain = _adjusted(plain, plain.design.with_covariates(waves), slice(None))
    if spent := names[gain <= _SPENT].tolist():
        found.append(diagnose("clock_columns", names=spent))
        return adjusted
    _, sizes, basis = np.linalg.svd(plain.design.residuals(waves, None), full_matrices=False)
    fitted = plain.values @ basis[sizes > 1e-6 * sizes[0]].T / (plain.share * gain)[:, None]
    axes, strengths, _ = np.linalg.svd(fitted, full_matrices=False)
    # What the waves would fit of noise, and what a hidden variable needs to stand out from that.
    least = np.sqrt(fitted.shape).sum() ** 2 / plain.dof + np.sqrt(plain.size / plain.dof)
    loadings = (axes * strengths * gain[:, None])[:, strengths**2 > least]
    found.append(diagnose("cycles", periods=periods))
    return adjusted._replace(samples=samples, seasons=Seasons(loadings, gain, least))


def _without_lags(
    adjusted: Adjusted, timeline: Timeline, names: Array, found: list[Diagnostic]
) -> tuple[Adjusted, Array]:
    """Make the previous sample a covariate, and time itself, to remove a linear trend."""
    samples, design = adjusted.samples, adjusted.samples.design
    is_seen = np.ones(len(design.first), bool)
    if samples.observed is not None:
        is_seen = samples.observed.mean(axis=0) > samples.share.mean() / 2
    rows = 1 + np.flatnonzero((np.diff(timeline.steps) == 1) & is_seen[1:] & is_seen[:-1])
    n_subjects = len(np.unique(design.subjects[rows]))
    needed = pairs_needed(samples.size, n_subjects) + len(design.covariates)
    if samples.size > MOST_LAGGED or len(rows) < needed:
        found.append(
            diagnose("no_lags", most=MOST_LAGGED, size=samples.size, needed=needed, count=len(rows))
        )
        return adjusted, np.arange(len(is_seen))
    if len(rows) < SHORTEST_SERIES * n_subjects:
        found.append(diagnose("short_series", count=len(rows) / n_subjects, needed=SHORTEST_SERIES))
        return adjusted, np.arange(len(is_seen))
    trend = timeline.clock[rows] - timeline.clock[rows].mean()
    design = design.of_rows(rows).with_covariates(trend[None] / max(trend.std(), 1))
    previous = _filled(samples)[:, rows - 1] * np.sqrt(len(is_seen))
    innovations, gain = _adjusted(samples, full := design.with_covariates(previous), rows)
    if spent := names[gain <= _SPENT].tolist():
        raise ValueError(f"Columns {spent} follow from the time or the previous sample. Drop them.")
    current = samples.values[:, rows] * np.sqrt(len(is_seen))
    explained = current - innovations.values * (gain[:, None] * np.sqrt(len(rows)))
    slopes = full.slopes(explained, innovations.observed)[:, -samples.size :]
    found.append(diagnose("lags", count=len(rows), total=len(is_seen)))
    intervals = samples.intervals
    hidden = np.zeros(samples.size) if intervals is None else intervals.excess[:, 0] ** 2.0
    lags = Lags(
        slopes, design.residuals(previous, None), gain, (hidden / (1 + hidden)).astype(float)
    )
    return adjusted._replace(samples=innovations, lags=lags), rows


def _filled(samples: Samples) -> Array:
    """Give each missing value the value that the rest of its sample leads one to expect."""
    if samples.observed is None:
        return samples.values
    values, gapped = samples.values, np.where(samples.observed, samples.values, np.nan).T
    for _ in range(2):
        precision = np.linalg.inv(values @ values.T + _RIDGE * np.eye(len(values)))
        values = conditional_means(gapped, precision)[0].T
    return values


def _whitened(samples: Samples) -> tuple[Samples, float]:
    values, observed, design = samples.values, samples.observed, samples.design
    rho = serial.shared_autocorrelation(values, observed, design)
    missing = np.zeros(values.shape, bool) if observed is None else ~observed
    # Censored observations cannot be prewhitened, so the larger of the two faults is mended.
    if samples.intervals is not None and np.mean(~samples.intervals.is_exact & ~missing) > rho**2:
        return replace(samples, first=design.first), 0.0
    white, design = whiten(values, observed, design, rho), design.whitened(rho)
    white = design.residuals(white, observed)
    shift = directions(samples.shift, standardize(white, observed))
    gaps = None if observed is None else Censoring.of_missing(missing)
    parts = {"values": white, "shift": shift, "first": design.first, "intervals": gaps}
    return replace(samples, design=design, **parts), rho  # type: ignore[arg-type]
