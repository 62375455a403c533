"""AP-LVM: Algorithm 2 of Soltani and Hegde (2017), as printed and mended.

As printed it stalls: near the optimum the gradient's head holds only noise directions, and the
tail spends rank on negative eigenvalues. The mended form adds L's column space to the head, and
ranks eigenvalues by sign, not magnitude, so that both projections keep what a PSD L can use. Its
tail's Krylov space starts from L's columns.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from lvggm.linalg import Array, Operator
from lvggm.linalg.dense import orthonormalize
from lvggm.linalg.krylov import block_krylov, lanczos
from lvggm.solvers.low_rank.step import StepSearch
from lvggm.solvers.low_rank.whitened import Iterate, WhitenedProblem

HEAD_DEPTH = 2
TAIL_DEPTH = 3
_PATIENCE = 10


def ap_lvm(
    problem: WhitenedProblem,
    rank: int,
    step: float | None,
    rng: np.random.Generator,
    mended: bool = True,
    use_lanczos: bool = False,
) -> Iterator[Iterate]:
    """Yield L ← T(L − η·H(∇F(L))) from L = 0: Algorithm 2 of Soltani and Hegde (2017).

    The head projection H keeps about the 2r dominant directions of the gradient, and the tail
    projection T about the r dominant ones of the step. L is held as its p × r eigenvectors, and ∇F
    as an operator, so no p × p matrix is formed.
    """
    # A head need only be roughly right, so single precision serves to find it.
    is_single = not (use_lanczos or problem.lacks_samples) and problem.matrix.diagonal().max() < 1e6
    project = _Projections(
        problem, rank, rng, mended, use_lanczos, np.float32 if is_single else np.float64
    )
    search = StepSearch(problem, step, memory=10 if mended else 1)
    changes = []
    point = problem.zero()
    while True:
        yield point
        changes.append(point.change)
        if not mended and step is None and _is_flat(changes):
            return
        head = project.head(point)
        found = search(point, partial(project.tail, point, head))
        del head  # When p is huge, it is a good share of the memory.
        if found is None and not project.deepen():
            return
        point = found or point


def _is_flat(changes: list[float]) -> bool:
    """Whether the last iterations together gave under a thousandth of the whole decrease."""
    return len(changes) > _PATIENCE and changes[-1] > changes[-1 - _PATIENCE] + 1e-3 * changes[-1]


@dataclass
class _Projections:
    problem: WhitenedProblem
    rank: int
    rng: np.random.Generator
    mended: bool
    use_lanczos: bool
    head_type: type
    head_depth: int = HEAD_DEPTH

    def deepen(self) -> bool:
        """Lengthen the Krylov space, in which large eigenvalues of the wrong sign can hide ours."""
        self.head_depth, self.head_type = 2 * self.head_depth, np.float64
        return self.mended and not self.use_lanczos and self.head_depth <= 16

    def head(self, point: Iterate) -> tuple[Array, Array]:
        """Return Z and H with ZHᵀ + HZᵀ = PG + GP − PGP, where P = ZZᵀ projects on G's head."""
        basis = self._head_basis(point)
        if self.mended:
            basis = np.hstack([point.vectors, orthonormalize(basis, against=point.vectors)])
        image = self.problem.gradient(point)(basis)
        image -= basis @ (basis.T @ image / 2)
        return basis, image

    def tail(self, point: Iterate, head: tuple[Array, Array], step: float) -> Iterate:
        """Return a rank-r approximation of L − η·head."""
        basis, image = head

        def argument(block: Array) -> Array:
            product = point.vectors @ (point.weights[:, None] * (point.vectors.T @ block))
            product -= basis @ (step * (image.T @ block))
            product -= image @ (step * (basis.T @ block))
            return product

        by_magnitude = not self.mended
        if self.use_lanczos:
            pairs = lanczos(argument, self.problem.size, self.rank, by_magnitude, self.rng)
        else:
            kept = point.vectors if self.mended else point.vectors[:, :0]
            start = np.hstack([kept, self._sketch(argument, self.rank - kept.shape[1] + 2)])
            pairs = block_krylov(argument, start, self.rank, TAIL_DEPTH, by_magnitude)
        return (self.problem.positive_part if self.mended else self.problem.iterate)(*pairs)

    def _head_basis(self, point: Iterate) -> Array:
        size, by_magnitude = self.problem.size, not self.mended
        count, gradient = min(2 * self.rank, size), self.problem.gradient(point, self.head_type)

        def descent(block: Array) -> Array:
            product = gradient(block)
            return np.negative(product, out=product)

        if self.use_lanczos:
            return lanczos(descent, size, count, by_magnitude, self.rng).vectors
        start = self._sketch(gradient, count, self.head_type)
        values, basis = block_krylov(descent, start, count, self.head_depth, by_magnitude)
        # The gradient is a difference, which rounding swallows as it nears zero.
        terms = 1 + np.abs(self.problem.woodbury_weights(point)).max(initial=0)
        if np.abs(values).max(initial=0) < 1e-3 * terms:
            self.head_type = np.float64
        return basis.astype(float, copy=False)

    def _sketch(self, operator: Operator, count: int, dtype: Any = np.float64) -> Array:
        return operator(self.rng.standard_normal((self.problem.size, count), dtype))
