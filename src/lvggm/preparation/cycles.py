"""Find seasons and other cycles: sharp lines in the variables' spectra. Variables lie in rows.

Two unrelated series with one cycle are correlated by their phases, however long they are.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse as sp
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import next_fast_len, rfft

from lvggm.linalg import Array
from lvggm.network.design import Design

_FALSE_ALARMS = 1e-3
_PADDING = 2  # Frequencies that are tried for each one that can be told apart.
_NEIGHBOURS = 12  # On each side of a frequency. Their median is its background.
_REPEATS = 2  # A cycle that comes round less often is a trend, which a hidden variable takes.
_SHARP = 3  # A line has so many times the power of any slower frequency near it.
_HARMONICS = 12
_MOST_CYCLES = 4
_MOST_CELLS = 2**22  # Beyond so many in all spectra, only some of the variables are searched.


class Cycles(NamedTuple):
    """`waves` has a sine and a cosine for each harmonic, in rows."""

    periods: list[float]
    waves: Array


def cycles(values: Array, design: Design, clock: Array) -> Cycles:
    """Take out the clearest cycle with its harmonics, and look again. The rows have unit length."""
    found, places = Cycles([], np.empty((0, len(clock)))), np.rint(clock).astype(int)
    span = int(places.max()) + 1
    if not 2 * _NEIGHBOURS <= span < _MOST_CELLS // (2 * _PADDING):
        return found
    values = values[:: -(-len(values) * span * _PADDING // _MOST_CELLS)]
    length = next_fast_len(_PADDING * span)
    grid = sp.csr_array((np.ones(len(clock)), (np.arange(len(clock)), places)))
    trend = np.vander(clock / span - 1 / 2, 3).T[:2]
    for _ in range(_MOST_CYCLES):
        rest = design.with_covariates(np.vstack([trend, found.waves])).residuals(values, None)
        rest /= np.maximum(np.linalg.norm(rest, axis=1, keepdims=True), 1e-12)
        heights, lines = _heights(np.abs(rfft((rest @ grid).astype(np.float32), length)) ** 2)
        lines[: _REPEATS * length // span] = 0
        # Half as much again allows for the error of the background.
        if len(values) < 2 or lines.max() < 1.5 * np.log(span / _FALSE_ALARMS):
            break
        frequency = _refined(rest, clock, lines.argmax() / length, 1 / length)
        multiples = frequency * np.arange(1, _HARMONICS + 1)
        aliases = np.abs(multiples - np.rint(multiples))
        own = heights.take(np.rint(aliases * length).astype(int), mode="clip")
        # Once the period is known, a harmonic is no longer one of many tries.
        count = np.flatnonzero((own > np.log(_HARMONICS)) & (multiples < 0.51)).max(initial=0) + 1
        count = min(count + 1, (design.dof // 3 - len(found.waves)) // 2, int(0.51 / frequency))
        if count < 1:
            break
        waves = np.vstack([found.waves, _waves(clock, multiples[:count])])
        found = Cycles([*found.periods, 1 / frequency], waves)
    return found


def _heights(power: Array) -> tuple[Array, Array]:
    """Return how far each frequency stands out, in all variables or in two of them.

    The unit is that of an exponential tail, which is what one strong hidden variable gives. The
    second array keeps only the sharp lines.
    """
    result, lobes = [], []
    for series in (power.mean(axis=0), np.sort(power, axis=0)[-min(2, len(power))]):
        reach = _PADDING * _NEIGHBOURS  # SciPy 1.15.0's median filter is wrong in one dimension.
        padded = pd.Series(np.pad(series, reach, "symmetric"))
        background = padded.rolling(2 * reach + 1).median().to_numpy()[2 * reach :]
        ratios = series / np.maximum(background, 1e-9 * series.max() + 1e-30)
        low, high = np.quantile(ratios, [1 / 4, 3 / 4])
        result.append((ratios - 1) / max((high - low) / np.log(3), 0.05))
        # Sorted batches and drifts have lobes too, but each is lower than those before it. Nor is
        # the flank of a slower wave a line.
        slower = np.r_[np.zeros(reach), series]
        slower = sliding_window_view(slower, _PADDING * (_NEIGHBOURS - 1))[: len(series)]
        lobes.append(series < np.maximum(_SHARP * slower.max(axis=1), np.roll(series, 1)))
    return np.max(result, axis=0), np.max(np.where(lobes, 0, result), axis=0)


def _refined(values: Array, clock: Array, frequency: float, reach: float) -> float:
    from scipy.optimize import minimize_scalar  # It is slow to import, and seldom needed.

    def missed(frequency: float) -> float:
        waves = _waves(clock, np.array([frequency]))
        waves -= waves.mean(axis=1, keepdims=True)
        products = values @ waves.T
        return -float(np.vdot(products @ np.linalg.pinv(waves @ waves.T, 1e-6), products))

    bounds = frequency - 2 * reach, min(frequency + 2 * reach, 1 / 2)
    return float(minimize_scalar(missed, bounds=bounds, options={"xatol": reach / 1000}).x)


def _waves(clock: Array, frequencies: Array) -> Array:
    angles = 2 * np.pi * np.outer(frequencies, clock)
    return np.vstack([np.cos(angles), np.sin(angles)])
