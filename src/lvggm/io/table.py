"""A file's numbers with their names, and what else it says of the samples and the variables."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from lvggm.io.hints import Hints
from lvggm.io.remarks import Remarks
from lvggm.io.source import SMALLER
from lvggm.linalg import Array
from lvggm.linalg.memory import check_fits
from lvggm.phrases import some

# Control characters are illegal in XML, and can drive a terminal.
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ufffe\uffff]+")


@dataclass(frozen=True, eq=False)
class Table:
    """`values` has a row for each sample, and may be sparse. The frames' indices are the names.

    `remarks` are what its format's reader has to say.
    """

    values: Any
    samples: pd.DataFrame
    variables: pd.DataFrame
    remarks: Remarks = field(default_factory=Remarks)

    @property
    def transposed(self) -> "Table":
        return Table(self.values.T, self.variables, self.samples, self.remarks)

    def with_samples(self, chosen: Array) -> "Table":
        if chosen.dtype == bool and chosen.all():
            return self
        return replace(self, values=self.values[chosen], samples=self.samples.iloc[chosen])

    def with_variables(self, chosen: Array) -> "Table":
        return self.transposed.with_samples(chosen).transposed

    def frame(self) -> pd.DataFrame:
        values = self.values
        if sp.issparse(values):
            mend = f"Keep the most variable ones with --top. {SMALLER}"
            check_fits(8 * values.shape[0] * values.shape[1], "The table with its zeros", mend)
            values = values.toarray()
        return pd.DataFrame(values, self.samples.index, self.variables.index, float, copy=False)


def cleaned(text: str) -> str:
    return _CONTROL.sub(" ", text)


def named(names: Iterable[Any], prefix: str = "") -> pd.Index:
    """Clean some names. Those left empty get their number."""
    texts = [str(one).removesuffix(".0") if isinstance(one, float) else str(one) for one in names]
    if not "".join(texts).isprintable():
        texts = list(map(cleaned, texts))
    clean = map(str.strip, texts)
    return pd.Index([name or f"{prefix}{number}" for number, name in enumerate(clean, 1)], object)


def is_unnamed(names: pd.Index) -> bool:
    return names.name is None and names.tolist() == [str(i + 1) for i in range(len(names))]


def of_matrix(values: Any, samples: Any = None, variables: Any = None) -> Table:
    """Each axis may come with names, or with a frame whose index holds them."""
    values = sp.csr_array(values, dtype=float) if sp.issparse(values) else np.asarray(values, float)
    frames = []
    for about, count, prefix in zip([samples, variables], values.shape, ["", "V"], strict=True):
        if not isinstance(about, pd.DataFrame):
            about = pd.DataFrame(index=[""] * count if about is None else about)
        if len(about) != count:
            raise ValueError(f"{len(about)} names came with {count} rows or columns")
        frames.append(about.set_axis(named(about.index, prefix)))
    return Table(values, frames[0], frames[1])


def oriented(found: Table, hints: Hints, usual: str | None) -> Table:
    """`found` was read as if its variables were in the `usual` place."""
    return found.transposed if usual and hints.variables not in (None, usual) else found


def of_layer(taken: str, layers: Iterable[str]) -> Remarks:
    others = [name for name in layers if name != taken]
    note = f"The layer {taken!r} was read. --sheet chooses another: {some(others)}."
    return Remarks([note] * bool(others))
