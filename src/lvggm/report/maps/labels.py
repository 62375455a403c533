"""Short labels, and room for them where they cover nothing."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from lvggm.linalg import Array

_LONGEST_LABEL, _LONGEST_TITLE = 22, 26


def short_labels(names: list[str], longest: int = _LONGEST_LABEL) -> list[str]:
    """Shorten long names so that they still differ: a lineage keeps its end, and others their
    start, then both ends, then more."""
    names = _without_stem(names, longest)
    labels = list(names)
    waiting = [place for place, name in enumerate(names) if len(name) > longest]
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


def _without_stem(names: list[str], longest: int) -> list[str]:
    """Long questions often start alike, and those words tell none from another."""
    words = [name.split(" ") if len(name) > longest else [] for name in names]
    starts = Counter(tuple(one[:count]) for one in words for count in range(2, min(len(one), 30)))
    shared = [
        max((k for k in range(2, len(one)) if starts[tuple(one[:k])] > 2), default=0)
        for one in words
    ]
    short = [
        f"…{' '.join(one[k:])}" if k else name
        for name, one, k in zip(names, words, shared, strict=True)
    ]
    counts = Counter(short)
    return [one if counts[one] == 1 else name for one, name in zip(short, names, strict=True)]


def module_titles(
    modules: Array, worth: Array, labels: Sequence[str], known: dict[int, str]
) -> list[str]:
    """Call modules 1, 2, … by their number and what is `known` of them, or their leading member."""
    order, titles = np.argsort(-worth, kind="stable"), []
    for module in range(1, modules.max() + 1):
        leader = f"{labels[order[modules[order] == module][0]]}, …"
        titles.append(f"{module}: {short_labels([known.get(module, leader)], _LONGEST_TITLE)[0]}")
    return titles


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
