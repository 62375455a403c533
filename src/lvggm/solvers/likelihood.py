"""The objective F = −log det Θ + ⟨Θ, C⟩, and the dual bound on its penalised form."""

import numpy as np

from lvggm.linalg import Array
from lvggm.linalg.dense import log_determinant


def negative_log_likelihood(precision: Array, covariance: Array) -> float:
    """Return F = −log det Θ + ⟨Θ, C⟩ for p × p matrices. It is infinite unless Θ is definite."""
    return float(np.vdot(precision, covariance)) - log_determinant(precision)


def dual_bound(covariance: Array, dual: Array, beta: float, sign: int) -> float:
    """Bound the minimum of F + ‖α∘S‖₁ + β·tr L from below, given a p × p `dual` Z with |Z| ≤ α.

    The bound is log det(C + Z) + p once Z is scaled until βI − σZ ⪰ 0.
    """
    top = np.linalg.eigvalsh(sign * dual)[-1]
    return log_determinant(covariance + dual * (beta / max(beta, top))) + len(dual)
