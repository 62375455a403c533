"""From a file to a folder of results. The command line and the workflow both call `analyse`."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from lvggm.command.output import files
from lvggm.command.output.results import Results
from lvggm.command.preparing import tables as preparation
from lvggm.command.preparing.screening import screened
from lvggm.command.reading.hints import Hints
from lvggm.command.reading.reader import read_table
from lvggm.command.remarks import Remarks, ends
from lvggm.core import memory
from lvggm.estimator import LatentGraphicalLasso

_TABLES, _MATRICES = 10, 16  # n×p and p×p arrays alive at the peak of a fit, with a margin.


@dataclass(frozen=True)
class Request(Hints):
    """The options of `lvggm fit`, under the names of its flags."""

    top: int | None = None
    alpha: Any = "auto"
    rank: Any = "auto"
    fdr: float = 0.05
    dependence: Any = "auto"
    transform: Sequence[str] = ()
    n_samples: int | None = None
    sparse: str | None = None

    def __post_init__(self) -> None:
        if self.covariance != (self.n_samples is not None):
            raise ValueError("--covariance and --n-samples go together; give both or neither.")
        if self.covariance and set(self.transform) - {"none"}:
            raise ValueError("--transform applies to samples, so it cannot go with --covariance.")
        if self.sparse is not None and self.alpha != "auto":
            raise ValueError("--sparse gives the network, so --alpha has nothing to choose.")

    def hints(self) -> Hints:
        return Hints(**{name: getattr(self, name) for name in Hints.__dataclass_fields__})


def analyse(
    data: Path, out: Path, request: Request, say: Callable[[str], None], warn: Callable[[str], None]
) -> Results:
    """Read, say what was understood, fit, and write every file or none."""
    files.check_destination(out, [data, *([Path(request.sparse)] if request.sparse else [])])
    remarks = Remarks()
    try:
        table, known = _load(data, request, remarks)
        n_samples = request.n_samples or len(table)
        say(f"Read {n_samples} samples of {table.shape[1]} variables from {data}.")
    finally:  # What was understood also explains an error.
        for note in remarks.notes:
            say(note)
        for warning in remarks.warnings:
            warn(warning)
    _check_memory(len(table), table.shape[1], request.alpha != "auto" or known is not None)

    model = LatentGraphicalLasso(
        request.alpha,
        request.rank,
        fdr=request.fdr,
        dependence=request.dependence,
        sparse=known,
        verbose=True,
    )
    with warnings.catch_warnings(record=True, action="always") as caught:
        if request.covariance:
            model.fit_covariance(table, n_samples)
        else:
            model.fit(table)
    for message in dict.fromkeys(str(item.message) for item in caught or []):
        remarks.warnings.append(message)
        warn(message)
    for note in model.notes_:
        remarks.notes.append(note)
        say(note)
    samples = None if request.covariance else table
    results = Results(data.name, model, samples, request.transform, remarks)
    files.write_all(results, out)
    return results


def _check_memory(n_samples: int, size: int, is_dense: bool) -> None:
    needed = 8 * size * (_MATRICES * size * is_dense + _TABLES * n_samples)
    if needed > (free := memory.available_bytes()):
        most = max(int(0.9 * size * (free / needed) ** (0.6 if is_dense else 1)), 2)
        raise ValueError(
            f"Fitting {size} variables needs about {needed / 1e9:.1f} GB of memory, and "
            f"{free / 1e9:.1f} GB are free. Keep the most variable ones with --top {most} or fewer."
        )


def _load(data: Path, request: Request, remarks: Remarks) -> tuple[pd.DataFrame, Any]:
    found = read_table(data, request.hints(), remarks)
    table = screened(
        found, request.transform, None if request.covariance else request.top, remarks
    ).frame()
    if request.covariance:
        table = preparation.prepare_covariance(table, request.top, remarks)
    else:
        table = preparation.prepare_samples(table, request.transform, request.top, remarks)
    if not request.covariance:
        remarks.notes.append(f"The samples are {ends(table.index)}.")
    remarks.notes.append(f"The variables are {ends(table.columns)}.")
    if request.sparse is None:
        return table, None
    known = read_table(
        Path(request.sparse), Hints(variables="columns", covariance=True), Remarks()
    ).frame()
    return table, preparation.match_sparse(known, table.columns, remarks)
