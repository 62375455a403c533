"""Cells such as <0.05 or <LOD, which say only on which side of a limit a value lies."""

import re

import numpy as np

from lvggm.io import numbers
from lvggm.linalg import Array
from lvggm.preparation.cells import under_limit
from lvggm.preparation.patterns import FEW_LEVELS

# Stands for a limit that is not stated, until it is known which cells form a variable.
BEYOND = 1e150
UNDETECTED = -2 * BEYOND  # Stands for ND, until it is known whether the file has other bounds.
SIDES = {-BEYOND: "<", UNDETECTED: "<", BEYOND: ">"}
_LIMIT = r"[lu]?l?o[dq]|[mir]?[dqr]l|lor|ldl|oor|(detection )?limit( of \w+)?"
_BOUND = re.compile(
    rf"(?i)(?P<side>[<>≤≥]=?|below|above) ?(?:{_LIMIT}|(?P<limit>[-+−]?[\d.,]+(e[-+]?\d+)?))"
    r"|oor ?(?P<after>[<>])|bdl|bl[dq]|bql|blo[dq]|not detected|undetected|non-?detect(ed)?"
)


def value_of(text: str, measured: Array, decimal: str | None) -> float:
    """Return a value on the right side of the bound, or NaN if the text is none."""
    if text.strip().lower() in numbers.UNDETECTED:
        return UNDETECTED
    if not (found := _BOUND.fullmatch(text.strip())):
        return np.nan
    is_above = (found["side"] or found["after"] or "<")[0] in ">≥aA"
    if not found["limit"]:
        return BEYOND if is_above else -BEYOND
    cell, marks = numbers.strings([found["limit"]]), [decimal] if decimal else ["point", "comma"]
    limits = np.array([numbers.parse(cell, mark, ())[0][0] for mark in marks])
    # 1,000 can be read in two ways, and a limit lies near the end of what was measured.
    end = (np.max if is_above else np.min)(measured) if len(measured) else 1
    apart = np.abs(np.log(np.abs(limits) + 1e-300) - np.log(abs(end) + 1e-300))
    limit = float(limits[np.argsort(apart)[0]])
    if is_above and limit in measured and len(np.unique(measured)) <= FEW_LEVELS:
        limit += (found["side"] or "") in (">", "above")  # On a scale, >2 is the level after 2.
    return limit if is_above else limit - abs(limit) / 2 if limit else -BEYOND


def placed(values: Array, is_below: Array) -> Array:
    """Put these cells under their variable's other values: at half the least, if positive."""
    others = np.where(is_below, np.nan, values)
    return np.where(is_below, under_limit(np.fmin.reduce(others), np.fmax.reduce(others)), values)


def resolved(values: Array) -> Array:
    """Give the cells whose limit was not stated a place beside their variable's other values."""
    highest = np.fmax.reduce(np.where(np.abs(values) == BEYOND, np.nan, values))
    return placed(np.where(values == BEYOND, highest, values), values == -BEYOND)
