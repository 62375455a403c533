"""Count the work of a long computation, for a caller that wants to show it."""

from collections.abc import Callable


class Progress:
    """The work ahead is known only roughly, so each step says how much should follow it."""

    def __init__(self, show: Callable[[float, float], None] | None = None) -> None:
        self._show, self._done = show, 0.0

    def of(self, work: float, later: float) -> Callable[[float], None]:
        """Start a step. Return a function to be told each share of it as it is done."""
        total = self._done + work + later

        def advance(share: float) -> None:
            self._done += share * work
            if self._show is not None:
                self._show(self._done, total)

        return advance
