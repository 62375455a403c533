"""Short labels for long names."""

import re
from collections import Counter

_LONGEST = 22


def short_labels(names: list[str], longest: int = _LONGEST) -> list[str]:
    """Shorten long names so that they still differ: a lineage keeps its end, and others their
    start, then both ends, then more."""
    names = _telling_words(names, longest)
    labels = list(names)
    waiting = [place for place, name in enumerate(names) if len(name) > longest]
    for attempt in range(12):
        length = longest + 6 * max(attempt - 1, 0)
        for place in waiting:
            name = names[place]
            tail = length - 1 if _is_lineage(name) else length // 2 * bool(attempt)
            head = name[: length - 1 - tail]
            if not tail and " " in name[length // 2 : length]:  # End with a whole word.
                head = name[:length].rpartition(" ")[0]
            short = f"{head}…{name[len(name) - tail :]}"
            labels[place] = short if len(name) > length and attempt < 11 else name
        counts = Counter(labels)
        waiting = [place for place in waiting if counts[labels[place]] > 1]
    return labels


def _is_lineage(name: str) -> bool:
    return re.search(r"[|;] ?[a-z]__", name) is not None


def _telling_words(names: list[str], longest: int) -> list[str]:
    """Long questions often start alike, and those words tell none from another.

    A name loses the stem that most of its family share, and more if its first word of its own would
    still lie too far in. A family is the names with the same first two words.
    """
    words = [tuple(name.split(" ")) for name in names]
    starts = Counter(one[:count] for one in words for count in range(2, min(len(one), 40) + 1))
    found = []
    for name, own in zip(names, words, strict=True):
        shared = [k for k in range(2, len(own)) if starts[own[:k]] > 1]
        if len(name) <= longest or not shared or _is_lineage(name):
            found.append(name)
            continue
        is_stem = [starts[own[:k]] > max(2, 2 / 3 * starts[own[:2]]) for k in shared]
        first, telling = shared[sum(is_stem) - 1] if any(is_stem) else 0, shared[-1]
        # The telling word needs the next one to make sense.
        while first < telling and len(" ".join(own[first : telling + 2])) > longest - 2:
            first += 1
        found.append("…" * bool(first) + " ".join(own[first:]))
    counts = Counter(found)
    return [one if counts[one] == 1 else name for one, name in zip(found, names, strict=True)]
