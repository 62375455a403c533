"""Tables whose columns are independent, or at least uncorrelated, in ways that fool a fit."""

from collections.abc import Callable

import numpy as np
from scipy.signal import butter, filtfilt, lfilter

from lvggm.linalg import Array

Random = np.random.Generator


def _late_columns(rng: Random) -> Array:
    table = rng.standard_normal((1000, 30))
    table[:800, :6] = np.nan
    return table


def _log_ratios(rng: Random) -> Array:
    logs = rng.standard_normal((1000, 10)) * rng.uniform(0.5, 2, 10)
    return logs - logs.mean(axis=1, keepdims=True)


KINDS: dict[str, Callable[[Random], Array]] = {
    "gaussian": lambda rng: rng.standard_normal((300, 40)),
    "rare ones": lambda rng: (rng.random((300, 60)) < 0.02).astype(float),
    "volatile rows": lambda rng: rng.standard_normal((500, 50)) * rng.lognormal(0, 0.5, (500, 1)),
    "late columns": _late_columns,
    "memory": lambda rng: lfilter([1], [1, -0.9], rng.standard_normal((600, 40)), axis=0)[100:],
    "band-passed": lambda rng: filtfilt(
        *butter(2, [0.04, 0.4], "band"), rng.standard_normal((300, 40)), axis=0
    ),
    "composition": _log_ratios,
    "mostly zeros": lambda rng: np.log1p(rng.negative_binomial(0.1, 0.2, (300, 50))),
    "ten samples": lambda rng: rng.standard_normal((10, 109)),
}


def draw(kind: str, rng: Random) -> Array:
    table = KINDS[kind](rng)
    return table[:, np.nanstd(table, axis=0) > 0]
