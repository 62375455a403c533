"""A user's list of likely, required and forbidden pairs, matched to the variables by name."""

from typing import Any

import numpy as np
import pandas as pd

from lvggm.diagnostics import Diagnostic, diagnose
from lvggm.linalg import Array
from lvggm.network.listed import LIKELY, REQUIRED, ListedPairs

STATUSES = np.array(["", "likely", "required", "forbidden"], object)


_ALMOST_NOTHING = 0.1  # Of the list's names, and of the variables.


def is_edge_list(given: Any) -> bool:
    """A square matrix may have variables of these names, but it has them as rows too."""
    is_headed = isinstance(given, pd.DataFrame) and {"source", "target"} <= set(given)
    return is_headed and "source" not in given.index


def matched(given: Any, names: Array, is_whole: bool) -> tuple[ListedPairs, list[Diagnostic]]:
    """Find the listed pairs among the variables, and count what was passed over."""
    if given is None:
        return ListedPairs(), []
    if not is_edge_list(given):
        raise ValueError("prior must be a DataFrame with the columns source and target.")
    status = _status(given)
    if is_whole:
        status[status == LIKELY] = REQUIRED
    codes, listed = pd.factorize(pd.concat([given.source, given.target]), use_na_sentinel=False)
    places = pd.Index(map(_text, names)).get_indexer(pd.Index(map(_text, listed)))
    low, high = np.sort(places[codes].reshape(2, -1), axis=0)
    is_usable, found = (low >= 0) & (low != high), np.count_nonzero(places >= 0)
    unknown = list(map(_text, listed[places < 0][:6]))
    if len(given) and (
        not is_usable.any() or found < _ALMOST_NOTHING * min(len(listed), len(names))
    ):
        raise ValueError(
            f"The list matches almost nothing: {is_usable.sum()} of its {len(given)} pairs join "
            f"two variables. It has names such as {unknown[:3]}, and the data "
            f"{names[:3].tolist()}. Use the data's names, or give annotations with the list's "
            "symbols."
        )
    rows = np.unique((low * len(names) + high)[is_usable] * len(STATUSES) + status[is_usable])
    pairs, kinds = np.divmod(rows, len(STATUSES))
    is_last = np.diff(pairs, append=-1) != 0  # A pair's firmest status holds.
    if len(clashes := pairs[:-1][~is_last[:-1] & (kinds[:-1] == REQUIRED)]):
        first, second = names[list(divmod(clashes[0], len(names)))].tolist()
        raise ValueError(f"{first!r} and {second!r} are both required and forbidden. Keep one.")
    passed = {
        "repeat a pair, in either direction": int(is_usable.sum() - is_last.sum()),
        "join a name to itself": int(np.sum((low == high) & (low >= 0))),
        "have an unknown name": int(np.sum(low < 0)),
    }
    said = [diagnose("listed", count=is_last.sum(), total=len(given), passed=passed, names=unknown)]
    if lost := np.sum((low < 0) & (status == REQUIRED)):
        said.append(diagnose("required_unknown", count=lost, names=unknown))
    return ListedPairs(pairs[is_last], kinds[is_last].astype(np.int8), is_whole), said


def _text(name: Any) -> str:
    return str(name).strip().removesuffix(".0" * isinstance(name, float))


def _status(given: pd.DataFrame) -> Array:
    if "status" not in given:
        return np.full(len(given), LIKELY, np.int8)
    codes, words = pd.factorize(given.status.astype(object).fillna(""))
    kinds = pd.Index(STATUSES).get_indexer(pd.Index([_text(word).lower() for word in words]))
    if (kinds < 0).any():
        raise ValueError(
            f"The list has the status {words[kinds.argmin()]!r}. Write likely, required or "
            "forbidden."
        )
    return np.maximum(kinds, LIKELY).astype(np.int8)[codes]


def as_list(listed: ListedPairs, names: Array) -> pd.DataFrame:
    """Return the pairs by name, in the form that `matched` takes."""
    source, target = names[np.array(np.divmod(listed.pairs, len(names)))]
    return pd.DataFrame({"source": source, "target": target, "status": STATUSES[listed.status]})
