"""Fits to measurements."""

import numpy as np
from numpy.typing import ArrayLike


def exponent(x: ArrayLike, y: ArrayLike) -> float:
    """Return k in y ∝ xᵏ by least squares, or NaN if x takes fewer than two values."""
    logs = np.log(np.array([x, y], dtype=float))
    logs = logs[:, np.isfinite(logs).all(axis=0)]
    return float(np.polyfit(logs[0], logs[1], 1)[0]) if len(set(logs[0])) > 1 else np.nan
