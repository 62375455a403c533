"""Several tables of the same samples, matched by the samples' names."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from lvggm.cli.preparing.stacking import stacked
from lvggm.io.hints import Hints
from lvggm.io.reader import read_table
from lvggm.io.remarks import Remarks, ends, some
from lvggm.io.request import CENSORED, Request
from lvggm.io.table import Table, is_unnamed


class Piece(NamedTuple):
    """One of a study's tables, and what is to be done to it."""

    name: str
    table: Table
    transforms: Sequence[str]
    is_censored: bool


def read_all(data: Sequence[Path], request: Request, remarks: Remarks) -> list[Piece]:
    """Return tables with the same rows and distinct variables. The first describes the samples."""
    hints = replace(request, is_composition="clr" in request.transform)
    if len(data) > 1:
        first = stacked(data, hints, remarks)
    else:
        first = read_table(data[0], hints, remarks, is_alone=not request.join)
    pieces = [Piece(data[0].name, first, request.transform, request.censored)]
    if len(data) == 1 and not request.join:
        return pieces
    for file, *steps in request.join:
        hints = replace(request, is_composition="clr" in steps)
        table = _read_beside(Path(file), first.samples.index, hints, remarks)
        is_taken = Path(file).name in [piece.name for piece in pieces]
        transforms = [step for step in steps if step != CENSORED]
        pieces.append(
            Piece(file if is_taken else Path(file).name, table, transforms, CENSORED in steps)
        )
    if unknown := sorted(set(request.drop) - set(remarks.dropped.get("requested", []))):
        raise ValueError(f"--drop names {some(unknown)}, which none of the tables has.")
    return _labelled(_matched(pieces, remarks), remarks) if request.join else pieces


def _read_beside(path: Path, samples: pd.Index, request: Request, remarks: Remarks) -> Table:
    """The samples lie in the rows or the columns, wherever their names are found."""
    shared = ["missing", "levels", "drop", "adjust", "subject", "group", "time", "where"]
    shared += ["is_composition"]
    hints, failures = Hints(**{name: getattr(request, name) for name in shared}), []
    ids = None if samples.name is None else True  # Numbers may name the samples here as well.
    for more in [{}, {"variables": "rows"}, {"variables": "columns", "ids": ids}]:
        try:
            table = read_table(path, replace(hints, **more), own := Remarks(), is_alone=False)  # type: ignore[arg-type]
        except ValueError as error:
            failures.append(str(error))
            continue
        names = table.samples.index
        if is_unnamed(names) == is_unnamed(samples) and names.isin(samples).any():
            remarks.include(own, path.name)
            return table
        failures.append(
            f"{path} names none of the samples, which are {ends(samples)}. It has {ends(names)}. "
            "Tables are joined by the samples' names, so give both the same."
        )
    raise ValueError(failures[0])


def _matched(pieces: list[Piece], remarks: Remarks) -> list[Piece]:
    first, *others = (piece.table.samples.index for piece in pieces)
    places = [np.arange(len(first))]
    for piece, names in zip(pieces[1:], others, strict=True):
        if not names.equals(first) and (
            names.has_duplicates or first.has_duplicates or is_unnamed(first)
        ):
            raise ValueError(
                f"{piece.name} cannot be matched to {pieces[0].name}: the samples have repeated "
                "names or none, and the rows differ. Give each sample a name of its own."
            )
        if is_unnamed(first):
            remarks.warnings.append(f"No sample has a name, so {piece.name} was joined row by row.")
        places.append(places[0] if names.equals(first) else names.get_indexer(first))
    is_shared = (np.array(places) >= 0).all(axis=0)
    lacking = first.append(others).difference(first[is_shared], sort=False).tolist()
    remarks.drop(lacking, "unmatched", "samples that are not in every table")
    tables = [
        one.table.with_samples(rows[is_shared]) for one, rows in zip(pieces, places, strict=True)
    ]
    about = pd.concat([one.samples.set_axis(tables[0].samples.index) for one in tables], axis=1)
    tables[0] = replace(tables[0], samples=about.loc[:, ~about.columns.duplicated()])
    return [piece._replace(table=table) for piece, table in zip(pieces, tables, strict=True)]


def _labelled(pieces: list[Piece], remarks: Remarks) -> list[Piece]:
    """Say which table each variable is from, and in its name if another table has that too."""
    names = pd.Index(np.concatenate([piece.table.variables.index for piece in pieces]))
    if len(repeated := names[names.duplicated()].unique()):
        remarks.notes.append(
            f"These names are in several tables, and got each one's: {some(repeated.tolist())}."
        )
    result = []
    for piece in pieces:
        about = piece.table.variables.rename(columns={"table": "table_"})
        about.index = about.index.where(
            ~about.index.isin(repeated), about.index + f" ({piece.name})"
        )
        about.insert(0, "table", piece.name)
        result.append(piece._replace(table=replace(piece.table, variables=about)))
    return result
