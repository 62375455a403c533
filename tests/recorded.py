"""Planted traits, and the ways in which instruments record them."""

import numpy as np

from lvggm.simulate import draw_samples, network_model


def planted(size, rank, length, seed, has_edges=True):
    """Return the true partial correlations, standardised traits and the generator."""
    rng = np.random.default_rng(seed)
    sparse = network_model("random", size, 0, rng).sparse if has_edges else np.eye(size)
    loadings = rng.normal(0, 0.6, (size, rank))
    loadings[:, :1] = rng.uniform(0.3, 1.4, (size, min(rank, 1)))
    traits = draw_samples(sparse, length, rng) + rng.standard_normal((length, rank)) @ loadings.T
    root = np.sqrt(sparse.diagonal())
    return np.eye(size) - sparse / np.outer(root, root), traits / traits.std(axis=0), rng


def levels(traits, rng, count=5):
    cuts = np.linspace(-1.6, 1.6, count + 1)[1:-1] + rng.uniform(-1, 1, (traits.shape[1], 1))
    return (traits[..., None] > cuts).sum(axis=2).astype(float)


def limited(traits, rng):
    return np.maximum(traits, rng.uniform(-1.5, 0.2, traits.shape[1]))


def counts(traits, rng):
    depths = rng.normal(0, 0.6, (len(traits), 1))
    return rng.poisson(np.exp(1.2 * traits + rng.normal(1.5, 1, traits.shape[1]) + depths))


def clr(table):
    logs = np.log1p(table)
    return logs - logs.mean(axis=1, keepdims=True)


def holes(traits, rng):
    return np.where(rng.random(traits.shape) < 0.15, np.nan, traits)


def true_weights(truth, edges):
    return truth[edges.source.to_numpy(int), edges.target.to_numpy(int)]
