"""Plain implementations that share no code with the library, and small test problems."""

import numpy as np


def nll(precision, covariance):
    values = np.linalg.eigvalsh(precision)
    assert values[0] > 0, "the precision is not positive definite"
    return -np.log(values).sum() + np.trace(precision @ covariance)


def known_optimum(covariance, sparse, rank, sign):
    """The closed form's objective, from the eigenvalues of S·C."""
    values = np.sort(np.linalg.eigvals(sparse @ covariance).real)
    chosen = values[values < 1][:rank] if sign > 0 else values[values > 1][::-1][:rank]
    return nll(sparse, covariance) - np.sum(chosen - 1 - np.log(chosen))


def chain(size):
    return np.diag(np.linspace(2, 6, size)) + 0.8 * (np.eye(size, k=1) + np.eye(size, k=-1))


def planted(sign, size=30, n_samples=600, seed=0, sparse=None):
    """Return samples, their covariance, S and a rank-3 L."""
    rng = np.random.default_rng(seed)
    sparse = chain(size) if sparse is None else sparse
    directions = np.linalg.qr(rng.standard_normal((size, 3)))[0]
    weights = [3.0, 2.0, 1.0] if sign > 0 else [0.9, 0.8, 0.7]
    factor = np.linalg.cholesky(sparse) @ directions * np.sqrt(weights)
    low_rank = factor @ factor.T
    root = np.linalg.cholesky(np.linalg.inv(sparse + sign * low_rank))
    samples = rng.standard_normal((n_samples, size)) @ root.T
    return samples, np.cov(samples, rowvar=False, bias=True), sparse, low_rank


def penalized(fit, covariance, alpha, beta):
    sparse = fit.sparse.toarray()
    edges = (sparse != 0) & ~np.eye(len(sparse), dtype=bool)
    penalty = np.sum(np.broadcast_to(alpha, sparse.shape)[edges] * np.abs(sparse[edges]))
    return nll(fit.precision, covariance) + penalty + beta * np.trace(fit.low_rank)


def duality_gap(fit, covariance, alpha, beta):
    """Clip Θ⁻¹ − C, scale it until Z + βI ⪰ 0, and compare the dual objective with the primal."""
    dual = np.clip(np.linalg.inv(fit.precision) - covariance, -alpha, alpha)
    np.fill_diagonal(dual, 0)
    dual *= beta / max(beta, -np.linalg.eigvalsh(dual)[0])
    values = np.linalg.eigvalsh(covariance + dual)
    assert values[0] > 0, "the dual point is infeasible"
    return penalized(fit, covariance, alpha, beta) - np.log(values).sum() - len(dual)


def modules(size, n_samples, seed=0):
    """Samples like expression data: a few broad factors, tight modules and little noise."""
    rng = np.random.default_rng(seed)
    broad = rng.standard_normal((n_samples, 4)) @ rng.standard_normal((4, size))
    tight = rng.standard_normal((n_samples, size // 5 + 1))[:, np.arange(size) // 5]
    return broad + tight + 0.4 * rng.standard_normal((n_samples, size))
