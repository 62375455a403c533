"""Dates and times of day, as people write them."""

import re

import numpy as np
import pandas as pd

from lvggm.linalg import Array
from lvggm.phrases import some

_DAYS = ["%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%m/%d/%y", "%d/%m/%y", "%d-%m-%Y"]
_DAYS += ["%b %d, %Y", "%d-%b-%Y", "%d-%b-%y", "%d %b %Y", "%b %Y", "%Y%m"]
_HOURS = ["%H:%M", "%H:%M:%S", "%I:%M %p", "%I:%M:%S %p"]
_FORMS = ["ISO8601", *_DAYS, *_HOURS, *(f"{day} {hour}" for day in _DAYS for hour in _HOURS)]
_COUNT = re.compile(r"([^\d.-]*)(-?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?)(\D*)")


def readings(names: pd.Index | pd.Series) -> list[Array]:
    """Return each way to read all the names as dates. Short numbers are years or ids."""
    if len(names) < 3 or not re.search(r"\d\D+\d|^(19|20)\d{4,6}$|\D \d{4}", next(iter(names))):
        return []
    found = []
    for form in _FORMS:
        if pd.to_datetime(names[:3], format=form, errors="coerce", utc=True).notna().all():
            dates = pd.DatetimeIndex(pd.to_datetime(names, format=form, errors="coerce", utc=True))
            found += [dates.tz_localize(None).to_numpy()] * bool(dates.notna().all())
    return found


def as_times(texts: Array, name: str) -> Array:
    """Read numbers, dates, or numbers with one word throughout, as in "week 3"."""
    parts = [_COUNT.fullmatch(text) for text in texts]
    is_decimal = all(re.fullmatch(r"\d{1,4}(\.\d*)?", text) for text in texts)
    if found := [] if is_decimal else readings(pd.Index(texts)):
        if any((other != found[0]).any() for other in found):
            raise ValueError(
                f"--time {name} has dates such as {texts[0]!r}, where the day or the month may "
                "come first. Write them as 2024-01-31."
            )
        return found[0]
    words = pd.Series([part and (part[1], part[3]) for part in parts])
    if len(odd := texts[words != words.mode().get(0)]):
        raise ValueError(
            f"--time {name} holds {some(list(dict.fromkeys(odd)), 3)}. Give numbers, or dates "
            "such as 2024-01-31 09:30, all in one form."
        )
    return np.array([float(part[2]) for part in parts if part])
