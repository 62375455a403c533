"""Anderson acceleration of a fixed-point iteration x ← T(x) (Walker and Ni 2011)."""

import numpy as np

from lvggm.linalg import Array


class Anderson:
    """Extrapolate a vector of this `length` from the last `memory` steps.

    The next point is the mix of the recent images T(x) whose residuals T(x) − x cancel best. The
    steps are forgotten when the residual doubles.
    """

    def __init__(self, length: int, memory: int = 8) -> None:
        # Differences need few digits, and these arrays dominate the memory.
        self._residuals = np.empty((memory, length), np.float32)
        self._images = np.empty((memory, length), np.float32)
        self._gram = np.empty((memory, memory))
        self._count = 0
        self._last: tuple[Array, Array, float] | None = None

    def reset(self) -> None:
        """Forget all earlier steps."""
        self._count, self._last = 0, None

    def __call__(self, point: Array, image: Array) -> Array:
        """Return the next point, given the current one and its image under T."""
        residual = image - point
        norm = float(np.linalg.norm(residual))
        last, self._last = self._last, (residual, image, norm)
        if last is None:
            return image
        if norm > 2 * last[2] and self._count:
            self.reset()
            return last[1]
        slot, self._count = self._count % len(self._gram), self._count + 1
        used = min(self._count, len(self._gram))
        scale = np.linalg.norm(change := residual - last[0]) or 1.0
        self._residuals[slot], self._images[slot] = change / scale, (image - last[1]) / scale
        history = self._residuals[:used]
        self._gram[slot, :used] = self._gram[:used, slot] = history @ history[slot]
        gram = self._gram[:used, :used] + 1e-4 * np.eye(used)
        weights = np.linalg.solve(gram, history @ residual.astype(np.float32))
        return image - weights.astype(np.float32) @ self._images[:used]
