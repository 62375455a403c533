"""Several tables of one study, matched by the samples' names, or by subject and time."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from lvggm.cli.inputs.choosing import ROW
from lvggm.cli.inputs.stacking import stacked
from lvggm.io import dates, metadata
from lvggm.io.grid import text_of
from lvggm.io.hints import Hints
from lvggm.io.matching import counts_rows
from lvggm.io.reader import read_table
from lvggm.io.remarks import Remarks
from lvggm.io.request import CENSORED, Request
from lvggm.io.table import Table, is_unnamed, named
from lvggm.linalg import Array
from lvggm.phrases import ends, some
from lvggm.solvers.checks import naming


class Piece(NamedTuple):
    """One of a study's tables, and what is to be done to it. `places` says which of the study's
    samples each of its rows is."""

    name: str
    table: Table
    transforms: Sequence[str]
    is_censored: bool
    places: Array

    def of_samples(self, chosen: Array) -> "Piece":
        """Keep these of the study's samples, which are then numbered in this order."""
        rows = pd.Index(self.places).get_indexer(pd.Index(chosen))
        is_same = np.array_equal(rows[rows >= 0], np.arange(len(self.places)))
        table = self.table if is_same else self.table.with_samples(rows[rows >= 0])
        return self._replace(table=table, places=np.flatnonzero(rows >= 0))


def read_all(
    data: Sequence[Path], request: Request, remarks: Remarks
) -> tuple[list[Piece], pd.DataFrame]:
    """Return tables with distinct variables, and what they say of all the study's samples."""
    hints = replace(request, is_composition="clr" in request.transform)
    if len(data) > 1:
        first = stacked(data, hints, remarks)
    else:
        first = read_table(data[0], hints, remarks, is_alone=not request.join)
    about, places = first.samples, np.arange(len(first.samples))
    pieces = [Piece(data[0].name, first, request.transform, request.censored, places)]
    if len(data) == 1 and not request.join:
        return pieces, about
    for file, *steps in request.join:
        hints = replace(request, is_composition="clr" in steps)
        table = _read_beside(Path(file), about, hints, remarks)
        name = file if Path(file).name in [piece.name for piece in pieces] else Path(file).name
        with naming(f"{name} cannot be matched to {pieces[0].name}"):
            about, places = _merged(about, table.samples, request)
        if is_unnamed(about.index) and not _design(about, table.samples, request):
            remarks.warnings.append(f"No sample has a name, so {name} was joined row by row.")
        transforms = [step for step in steps if step != CENSORED]
        pieces.append(Piece(name, table, transforms, CENSORED in steps, places))
    for piece in pieces:
        if lacking := about.index.delete(piece.places).tolist():
            remarks.warnings.append(
                f"{piece.name} lacks {len(lacking)} of the {len(about)} samples: "
                f"{some(list(dict.fromkeys(lacking)))}. They are kept, with missing values there."
            )
    if unknown := sorted(
        set(request.drop) - {*remarks.dropped.get("requested", []), *(request.frozen or ())}
    ):
        raise ValueError(f"--drop names {some(unknown)}, which none of the tables has.")
    return _labelled(pieces, remarks) if request.join else pieces, about


def _read_beside(path: Path, about: pd.DataFrame, request: Request, remarks: Remarks) -> Table:
    """The samples lie in the rows or the columns, wherever their names are found."""
    shared = ["missing", "levels", "drop", "adjust", "subject", "group", "time", "where"]
    shared += ["is_composition", "vocabulary", "frozen", "skip_rule"]
    hints, failures = Hints(**{name: getattr(request, name) for name in shared}), []
    samples = about.index
    ids = None if samples.name is None else True  # Numbers may name the samples here as well.
    for more in [{}, {"variables": "rows"}, {"variables": "columns", "ids": ids}]:
        try:
            table = read_table(path, replace(hints, **more), own := Remarks(), is_alone=False)  # type: ignore[arg-type]
        except ValueError as error:
            failures.append(str(error))
            continue
        names = table.samples.index
        is_named = is_unnamed(names) == is_unnamed(samples) and names.isin(samples).any()
        if is_named or _design(about, table.samples, request):
            remarks.include(own, path.name)
            return table
        failures.append(
            f"{path} names none of the samples, which are {ends(samples)}. It has {ends(names)}. "
            "Tables are joined by the samples' names, so give both the same."
        )
    raise ValueError(failures[0])


def _design(first: pd.DataFrame, second: pd.DataFrame, request: Request) -> list[str]:
    """Return the columns of the subject, the times and the group that both tables have."""
    wanted = filter(None, [request.subject, *request.time, request.group])
    shared = {*first, first.index.name} & {*second, second.index.name}
    found = [name for name in wanted if name in shared]
    return found if found != [request.group] else []


def _merged(
    about: pd.DataFrame, more: pd.DataFrame, request: Request
) -> tuple[pd.DataFrame, Array]:
    """Add a table's new samples and columns. Also return the place of each of its rows."""
    known, wanted = _keys([about, more], request)
    places = known.get_indexer(wanted)
    if (is_new := places < 0).all():
        raise ValueError(
            f"They share no sample. One has {some(known[:3].tolist())}, and the other "
            f"{some(wanted[:3].tolist())}. Spell them alike."
        )
    places[is_new] = len(about) + np.arange(is_new.sum())
    first, second = (metadata.with_names(one).reset_index(drop=True) for one in (about, more))
    columns = list(dict.fromkeys([*first, *second]))
    merged = first.combine_first(second.set_axis(places)).reindex(columns=columns)
    merged = merged.reindex(range(len(about) + is_new.sum())).infer_objects()
    name = about.index.name
    names = merged.pop(name).map(text_of) if name else np.r_[about.index, more.index[is_new]]
    names = np.where(names == "", np.r_[about.index, more.index[is_new]], names)
    index = named([""] * len(merged) if is_unnamed(about.index) else names)
    return merged.set_axis(index.rename(name)), places


def _keys(tables: list[pd.DataFrame], request: Request) -> list[pd.Index]:
    """Return what tells the samples apart: their names, or else their subjects and times."""
    names, design = [one.index for one in tables], _design(tables[0], tables[1], request)
    is_bare = any(map(is_unnamed, names))
    are_names = not (is_bare or {one.name for one in names} & set(design))
    are_names = are_names and bool(names[0].isin(names[1]).any())
    # Numbers that count the rows of each file name no sample.
    is_counted = design and any(counts_rows(pd.Series(one, name=one.name or "")) for one in names)
    is_counted = is_counted or (len(design) > 1 and all(one.str.isdecimal().all() for one in names))
    if are_names and not is_counted and all(one.is_unique for one in names):
        return names
    if is_bare and not design:
        if len(names[0]) != len(names[1]):
            raise ValueError("No sample has a name, and the rows differ. Give each a name.")
        return names
    keys = []
    for one in tables:
        parts = [np.asarray(metadata.labels(one, name, "--join")) for name in design]
        for place in (place for place, name in enumerate(design) if name in request.time):
            with suppress(ValueError):  # Two files may write one time in two ways.
                parts[place] = dates.as_times(parts[place], design[place])
        key = pd.DataFrame(dict(enumerate(parts + [one.index] * (are_names and not is_counted))))
        if ROW in request.time and ROW not in design:
            key[ROW] = key.groupby(list(key)).cumcount()
            key["rows"] = key.groupby(list(key)[:-1])[ROW].transform("size")
        keys.append(pd.MultiIndex.from_frame(key))
        if keys[-1].has_duplicates:
            repeated = key[key.duplicated()].iloc[0].map(text_of).tolist()
            raise ValueError(
                f"Several rows have {some(repeated)}, so "
                "it is open which belong together. Name the columns that tell them apart with "
                "--subject and --time, or pass --time row if both list them in one order. A table "
                "with one row for each subject goes to --metadata."
            )
    if "rows" in keys[0].names and not keys[0].droplevel(ROW).unique().sort_values().equals(
        keys[1].droplevel(ROW).unique().sort_values()
    ):
        raise ValueError(
            "With --time row, each subject needs as many rows in both. Give its times."
        )
    return list(keys)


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
