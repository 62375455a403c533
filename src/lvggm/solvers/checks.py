"""Validation of the solvers' arguments."""

from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral, Real
from typing import Any

import numpy as np
import scipy.sparse as sp

from lvggm.linalg import Array
from lvggm.linalg.covariance import SampleCovariance
from lvggm.linalg.dense import log_determinant
from lvggm.linalg.memory import check_dense_fits
from lvggm.linalg.threads import one_pool

# Tolerances apply to correlations, so that units do not matter. Single precision passes this one.
_ROUNDING = 1e-6


@contextmanager
def naming(subject: object) -> Iterator[None]:
    """Say what a ValueError is about."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{subject}: {error}") from None


def as_real_array(value: Any, name: str) -> Array:
    """Return the value as a dense array of floats, of the same shape, or raise with the cause."""
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries. Fill them, or fit the samples instead.")
    try:
        array = np.asarray(value.toarray() if sp.issparse(value) else value)
        if array.dtype.kind != "c":
            return array.astype(float, copy=False)
    except (TypeError, ValueError):
        pass
    raise ValueError(f"{name} must hold real numbers only.")


def check_symmetric(covariance: Any) -> Array:
    """Return a finite symmetric p × p array, or raise with the cause."""
    matrix = as_real_array(covariance, "The covariance")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise ValueError(
            f"The covariance must be a square matrix, but its shape is {matrix.shape}. "
            "For samples in rows, pass lvggm.SampleCovariance(X)."
        )
    if not np.isfinite(matrix).all():
        row, column = np.argwhere(~np.isfinite(matrix))[0]
        raise ValueError(
            f"The covariance holds NaN or infinity, first at ({row}, {column}). "
            "Drop constant variables, and drop or fill missing values."
        )
    check_dense_fits(len(matrix), 4, "A dense solver")
    scaled = _in_own_units(matrix)
    asymmetry = float((scaled - scaled.T).max())
    if asymmetry > _ROUNDING:
        raise ValueError(
            "The covariance is not symmetric. Give both triangles. If rounding is the cause, pass "
            "(C + C.T) / 2."
        )
    return (matrix + matrix.T) / 2 if asymmetry > 1e-14 else matrix


def _in_own_units(matrix: Array) -> Array:
    """Divide each row and column by the root of its diagonal entry, unless that is zero."""
    scale = np.sqrt(np.where(matrix.diagonal() != 0, np.abs(matrix.diagonal()), 1))
    scaled = matrix / scale
    scaled /= scale[:, None]
    return scaled


def check_covariance(covariance: Any) -> Array:
    """Return a symmetric positive semidefinite p × p array, or raise with the cause."""
    if isinstance(covariance, SampleCovariance):
        return np.asarray(covariance)
    matrix = check_symmetric(covariance)
    constant = np.flatnonzero(matrix.diagonal() == 0)
    if len(impossible := constant[matrix[constant].any(axis=1)]):
        raise ValueError(
            f"The covariance is indefinite: variable {impossible[0]} has no variance, but it "
            "covaries with others. Give the diagonal too, or drop the variable."
        )
    scaled = _in_own_units(matrix)
    slack = _ROUNDING * np.sqrt(len(matrix))
    scaled.flat[:: len(matrix) + 1] += slack
    with one_pool(len(matrix)):
        is_indefinite = log_determinant(scaled) == -np.inf
    if is_indefinite:
        raise ValueError(
            "The covariance is indefinite, not positive semidefinite: as a correlation matrix its "
            f"smallest eigenvalue is {np.linalg.eigvalsh(scaled)[0] - slack:.3g}. Rank "
            "correlations and pairwise estimates can be; lvggm.nearest_covariance(C) repairs it."
        )
    return matrix


def check_sparse(sparse: Any, size: int) -> sp.csr_array:
    """Return a known S, given as a p × p matrix or as its diagonal, as a symmetric CSR array."""
    if not sp.issparse(sparse) or sparse.ndim == 1:
        sparse = as_real_array(sparse, "The sparse part")
    if sparse.shape not in [(size,), (size, size)]:
        raise ValueError(
            f"The sparse part has shape {sparse.shape}, but the covariance has {size} variables. "
            f"Pass a {size}×{size} matrix, or its diagonal."
        )
    matrix = sp.csr_array(sp.diags_array(sparse) if sparse.ndim == 1 else sparse, dtype=float)
    if not np.isfinite(matrix.data).all():
        raise ValueError("The sparse part holds NaN or infinity; every entry must be finite.")
    scale, uneven = np.sqrt(np.abs(matrix.diagonal())), sp.coo_array(matrix - matrix.T)
    if (np.abs(uneven.data) > _ROUNDING * scale[uneven.row] * scale[uneven.col]).any():
        raise ValueError("The sparse part is not symmetric; give both triangles.")
    return sp.csr_array((matrix + matrix.T) / 2)


def check_integer(value: Any, name: str, low: int, high: float = np.inf) -> int:
    """Return the value if it is an integer from `low` to `high`, or raise."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        span = f"of at least {low}" if high == np.inf else f"from {low} to {high}"
        raise ValueError(f"{name} must be an integer {span}, not {value!r}.")
    return int(value)


def check_number(value: Any, name: str, allow_zero: bool = False) -> float:
    """Return the value if it is a finite positive number, or raise."""
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else np.nan
    if not (0 < number < np.inf or (allow_zero and number == 0)):
        kind = "non-negative" if allow_zero else "positive"
        raise ValueError(f"{name} must be a finite {kind} number, not {value!r}.")
    return number


def check_choice(value: Any, name: str, choices: list[str | None]) -> Any:
    """Return the value if it is one of the `choices`, or raise."""
    if not isinstance(value, str | bool | None) or value not in choices:
        raise ValueError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}.")
    return value


def is_auto(value: Any) -> bool:
    """Whether the value is the word "auto", and not an array or a number."""
    return isinstance(value, str) and value == "auto"


def check_sign(sign: Any) -> int:
    """Return σ if it is −1 or +1, or raise."""
    if sign not in (-1, 1):
        raise ValueError(f"sign must be -1 (precision S - L) or +1 (S + L), not {sign!r}.")
    return int(sign)


def check_limits(max_iter: Any, tol: Any, time_limit: Any) -> None:
    """Raise unless these are valid limits for an iteration."""
    check_integer(max_iter, "max_iter", 0)
    check_number(tol, "tol", allow_zero=True)
    if time_limit is not None:
        check_number(time_limit, "time_limit")


def check_alpha(alpha: Any, size: int, penalize_diagonal: bool) -> tuple[Array, Array]:
    """Return the ℓ1 weights (a 0-d array, or p × p), and those that apply on the diagonal (p)."""
    weights = as_real_array(alpha, "alpha")
    if weights.shape not in [(), (size, size)]:
        raise ValueError(
            f"alpha must be a number or a {size}×{size} matrix; its shape is {weights.shape}."
        )
    if not (weights >= 0).all():
        raise ValueError("alpha must be non-negative, and not NaN.")
    if weights.ndim and not np.array_equal(weights, weights.T):
        if not np.allclose(weights, weights.T, rtol=1e-10, atol=0):
            raise ValueError("alpha must be symmetric: entries (i, j) and (j, i) are one edge.")
        weights = np.maximum(weights, weights.T)
    diagonal = np.zeros(size)
    if penalize_diagonal:
        diagonal += weights.diagonal() if weights.ndim else weights
    if np.isinf(diagonal).any():
        raise ValueError("alpha must be finite on the diagonal when penalize_diagonal is set.")
    return weights, diagonal
