"""Synthetic models with a known truth, and samples from them."""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from lvggm.linalg import Array


class Truth(NamedTuple):
    """A precision `sparse + sign * factor @ factor.T`."""

    sparse: Array
    factor: Array
    sign: int

    @property
    def low_rank(self) -> Array:
        return self.factor @ self.factor.T

    @property
    def precision(self) -> Array:
        return self.sparse + self.sign * self.low_rank

    def relative_error(self, low_rank: Array) -> float:
        """Return ‖L − L*‖ / ‖L*‖ in the Frobenius norm."""
        truth = self.low_rank
        return float(np.linalg.norm(low_rank - truth) / np.linalg.norm(truth))


def paper_model(size: int, rank: int, density: float, rng: np.random.Generator) -> Truth:
    """Draw the paper's model: Ma, Xue and Zou's recipe, with S cut to its diagonal and sign +1."""
    total = size + rank
    weights = rng.standard_normal((total, total)) * (rng.random((total, total)) < density)
    joint = weights.T @ weights
    joint[:size, size:] += 0.5 * rng.standard_normal((size, rank))
    joint = np.clip((joint + joint.T) / 2, -1, 1)
    np.fill_diagonal(joint, 0)
    np.fill_diagonal(joint, max(-1.2 * np.linalg.eigvalsh(joint)[0], 0.001))
    factor = np.linalg.solve(np.linalg.cholesky(joint[size:, size:]), joint[size:, :size]).T
    return Truth(np.diag(joint.diagonal()[:size]), factor, 1)


def spiked_model(size: int, spikes: Array, rng: np.random.Generator) -> Truth:
    """Draw S = I and, under the paper's sign, an L with these eigenvalues and random vectors."""
    vectors = np.linalg.qr(rng.standard_normal((size, len(spikes))))[0]
    return Truth(np.eye(size), vectors * np.sqrt(spikes), 1)


def draw_samples(precision: Array, n_samples: int, rng: np.random.Generator) -> Array:
    """Draw zero-mean Gaussian samples, one in each row."""
    return _colour(precision, rng.standard_normal((len(precision), n_samples))).T


def draw_covariance(precision: Array, n_samples: int, rng: np.random.Generator) -> Array:
    """Draw XᵀX/n from its Wishart law by Bartlett's decomposition, at a cost independent of n."""
    size = len(precision)
    columns = min(size, n_samples)
    bartlett = np.tril(rng.standard_normal((size, columns)), -1)
    np.fill_diagonal(bartlett, np.sqrt(rng.chisquare(n_samples - np.arange(columns))))
    root = _colour(precision, bartlett)
    return root @ root.T / n_samples


def _colour(precision: Array, white: Array) -> Array:
    return scipy.linalg.solve_triangular(scipy.linalg.cholesky(precision), white)


def network_model(graph: str, size: int, rank: int, rng: np.random.Generator) -> Truth:
    """Draw a "chain", "grid", "hub", "random" or "modules" network under strong hidden variables.

    The random graph has p edges. A module has ten variables and a third of its possible edges,
    all positive. Edges have partial correlations of about 0.2 to 0.35, less at hubs.
    Each hidden variable loads on every observed one, with a third of its own variance.
    """
    rows, columns = _edges(graph, size, rng)
    sparse = np.zeros((size, size))
    sparse[rows, columns] = rng.uniform(0.25, 0.4, len(rows)) * rng.choice([-1, 1], len(rows))
    sparse = -np.abs(sparse + sparse.T) if graph == "modules" else sparse + sparse.T
    # Busy variables get a larger diagonal, so that they do not weaken every other edge.
    diagonal = np.maximum(1, 2 * np.sum(sparse**2, axis=1))
    sparse /= np.sqrt(np.outer(diagonal, diagonal))
    np.fill_diagonal(sparse, max(1, 0.15 - np.linalg.eigvalsh(sparse)[0]))
    loadings = rng.standard_normal((size, rank)) / np.sqrt(3)
    # Woodbury's identity turns the covariance S⁻¹ + BBᵀ into the precision S − UUᵀ.
    root = np.linalg.cholesky(np.eye(rank) + loadings.T @ sparse @ loadings)
    return Truth(sparse, np.linalg.solve(root, loadings.T @ sparse).T, -1)


def _edges(graph: str, size: int, rng: np.random.Generator) -> tuple[Array, Array]:
    nodes = np.arange(size)
    if graph == "chain":
        return nodes[:-1], nodes[1:]
    if graph == "grid":
        side = round(size**0.5)
        across, down = nodes[:-1][nodes[1:] % side > 0], nodes[:-side]
        return np.r_[across, down], np.r_[across + 1, down + side]
    if graph == "hub":
        leaves = nodes[nodes % 10 > 0]
        return leaves - leaves % 10, leaves
    if graph == "random":
        rows, columns = np.triu_indices(size, 1)
        chosen = rng.choice(len(rows), size, replace=False)
        return rows[chosen], columns[chosen]
    if graph == "modules":
        rows, columns = np.triu_indices(10, 1)
        rows, columns = np.add.outer(nodes[::10], rows), np.add.outer(nodes[::10], columns)
        is_edge = (rng.random(rows.shape) < 1 / 3) & (columns < size)
        return rows[is_edge], columns[is_edge]
    raise ValueError(f"graph must be 'chain', 'grid', 'hub', 'random' or 'modules', not {graph!r}.")


def edge_f1(estimate: Array, truth: Array) -> float:
    """Return the F1 score of one matrix's off-diagonal support against another's."""
    found, true = np.triu(estimate, 1) != 0, np.triu(truth, 1) != 0
    return float(2 * (found & true).sum() / max(found.sum() + true.sum(), 1))
