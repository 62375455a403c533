"""The tuned constants of the default fit, which constants.csv lists. The code has their values."""

import csv
from importlib import import_module
from pathlib import Path
from typing import NamedTuple


class Constant(NamedTuple):
    """`macro` names it in the manuscript, and `trade` says what more of it gives and costs."""

    heading: str
    module: str
    name: str
    macro: str
    meaning: str
    trade: str

    @property
    def value(self) -> str:
        found = getattr(import_module(f"lvggm.{self.module}"), self.name)
        *first, last = (f"{one:,g}" for one in (found if isinstance(found, tuple) else [found]))
        return f"{', '.join(first)} and {last}" if first else last


def listed() -> list[Constant]:
    with Path(__file__).with_suffix(".csv").open(encoding="utf-8") as file:
        return [Constant(**row) for row in csv.DictReader(file)]
