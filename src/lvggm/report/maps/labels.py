"""Short labels, and room for them where they cover nothing."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from lvggm.linalg import Array

_LONGEST_LABEL, _LONGEST_TITLE = 22, 26
_LANDMARKS = 4
_ALL_LABELLED = 70  # Among so few variables nearly each has room for its own label.


def short_labels(names: list[str], longest: int = _LONGEST_LABEL) -> list[str]:
    """Shorten long names so that they still differ: a lineage keeps its end, and others their
    start, then both ends, then more."""
    labels, waiting = (
        list(names),
        [place for place, name in enumerate(names) if len(name) > longest],
    )
    for attempt in range(12):
        length = longest + 6 * max(attempt - 1, 0)
        for place in waiting:
            name = names[place]
            tail = length - 1 if re.search(r"[|;] ?[a-z]__", name) else length // 2 * bool(attempt)
            short = f"{name[: length - 1 - tail]}…{name[len(name) - tail :]}"
            labels[place] = short if len(name) > length and attempt < 11 else name
        counts = Counter(labels)
        waiting = [place for place in waiting if counts[labels[place]] > 1]
    return labels


def module_titles(
    modules: Array, worth: Array, labels: Sequence[str], known: dict[int, str]
) -> dict[int, str]:
    """Call each module by what is `known` of it, or else by its two leading members.

    The largest few and the known ones come first.
    """
    order, titles = np.argsort(-worth, kind="stable"), {}
    for module in np.unique(modules[modules > 0]).tolist():
        leaders = [labels[place] for place in order[modules[order] == module][:2]]
        shown = leaders if len("".join(leaders)) <= _LONGEST_LABEL * 2 / 3 else leaders[:1]
        if module in known:
            titles[module] = short_labels([known[module]], _LONGEST_TITLE)[0]
        elif len(modules) > _ALL_LABELLED:
            titles[module] = f"{', '.join(shown)}, …"
    return dict(sorted(titles.items(), key=lambda one: one[0] > _LANDMARKS and one[0] not in known))


def centre_of(places: Array) -> Array:
    """Return the member nearest to the others, which lies in a module even if that is split."""
    some = places[:: -(-len(places) // 200)]
    distances = np.linalg.norm(some[:, None] - some, axis=2)
    return np.asarray(some[np.sqrt(distances).sum(axis=1).argmin()])


class Room:
    """A page with dots on it, on which boxes are placed one by one. All is in one unit."""

    def __init__(self, dots: Array, radius: float, page: Array) -> None:
        self._dots, self._radius, self._page = dots, radius, page
        self._boxes = np.empty((0, 4))

    def place(self, centres: Array, size: Array, most_covered: int = 0) -> Array | None:
        """Take an early centre that covers no box and few dots, if there is one."""
        reach = np.abs(centres[:, None] - self._boxes[:, :2]) - (size + self._boxes[:, 2:]) / 2
        is_free = np.asarray(np.all((reach > 0).any(axis=2), axis=1))
        is_free &= ((centres >= size / 2) & (centres <= self._page - size / 2)).all(axis=1)
        is_under = np.abs(centres[is_free, None] - self._dots) < size / 2 + self._radius
        covered = np.sum(is_under.all(axis=2), axis=1)
        if covered.min(initial=most_covered + 1) > most_covered:
            return None
        # A label that lies far off would seem to name something else.
        costs = np.where(covered > most_covered, np.inf, covered + np.flatnonzero(is_free) / 16)
        centre = centres[is_free][costs.argmin()]
        self._boxes = np.vstack([self._boxes, np.r_[centre, size]])
        return np.asarray(centre)
