"""Leading eigenpairs of A·u = λ·B·u, refined from a warm start by LOBPCG (Knyazev 2001)."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from lvggm.linalg import Array, Operator


class RitzPairs(NamedTuple):
    """k values in falling order, B-orthonormal vectors U, and BU and AU (each p × k)."""

    values: Array
    vectors: Array
    duals: Array
    images: Array

    @property
    def residuals(self) -> Array:
        """AU − BU·diag(λ), p × k, which is zero for exact eigenpairs."""
        return self.images - self.duals * self.values


def rayleigh_ritz(basis: Array, duals: Array, images: Array, count: int) -> RitzPairs:
    """Return the `count` leading pairs in the span of `basis` (p × k).

    `duals` and `images` are the products of B and A with the basis.
    """
    gram = basis.T @ duals
    scale = np.maximum(gram.diagonal(), 1e-300) ** -0.5
    norms, rotation = np.linalg.eigh(gram * np.outer(scale, scale))
    keep = norms > 1e-9
    whiten = scale[:, None] * rotation[:, keep] / np.sqrt(norms[keep])
    values, rotation = np.linalg.eigh(whiten.T @ (basis.T @ images) @ whiten)
    mix = whiten @ rotation[:, ::-1][:, :count]
    return RitzPairs(values[::-1][:count], basis @ mix, duals @ mix, images @ mix)


def refine(
    pairs: RitzPairs,
    apply_a: Operator,
    apply_b: Operator,
    corrections: Callable[[RitzPairs], Array],
) -> Iterator[RitzPairs]:
    """Yield better pairs for as long as `corrections` proposes directions (p × k) to add."""
    count, previous = len(pairs.values), None
    while (block := corrections(pairs)).shape[1]:
        block = block - pairs.vectors @ (pairs.duals.T @ block)
        parts = [pairs[1:], (block, apply_b(block), apply_a(block))]
        if previous is not None:
            parts.append(previous)
        basis, duals, images = map(np.hstack, zip(*parts, strict=True))
        old, pairs = pairs, rayleigh_ritz(basis, duals, images, count)
        # The part of the old vectors outside the new ones is the conjugate direction.
        overlap = pairs.duals.T @ old.vectors
        moved = 1 - np.einsum("ij,ij->j", overlap, overlap) > 1e-11
        previous = tuple(
            before[:, moved] - after @ overlap[:, moved]
            for before, after in zip(old[1:], pairs[1:], strict=True)
        )
        yield pairs
