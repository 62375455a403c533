"""Read new samples as a stored fit read its own, and repeat its transforms."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lvggm.cli.inputs import joining, loading
from lvggm.cli.inputs.averaging import by_subject
from lvggm.diagnostics import Diagnostic
from lvggm.fitting.result import Result
from lvggm.io import metadata
from lvggm.io.grid import text_of
from lvggm.io.loaded import Loaded
from lvggm.io.remarks import Remarks
from lvggm.io.request import Request
from lvggm.linalg import Array
from lvggm.phrases import ends, some
from lvggm.preparation import transforms
from lvggm.preparation.ranges import within
from lvggm.preparation.recipe import Recipe, Step

_FORMAT = [
    "variables",
    "header",
    "ids",
    "names",
    "use",
    "separator",
    "decimal",
    "encoding",
    "sheet",
]
_STUDY = [
    "missing",
    "levels",
    "transform",
    "join",
    "adjust",
    "subject",
    "group",
    "time",
    "between",
    "skip_rule",
]
_ADDED = ["drop", "missing", "skip_rule"]  # What `apply` is given adds to what the fit was.
_CHANGING = ["zero_intensity", "long_zeros"]  # Rules that change values, and leave no step.
_OLD_FILE = re.compile(r" \([^()]+\.\w+\)$")  # A name that several tables had got its file's too.


def stored_flags(request: Request, remarks: Remarks, loaded: Loaded) -> dict[str, Any]:
    """Return what `replayed` needs to read new files as these were.

    Dropped samples are not among that, since others may have their names.
    """
    flags = {name: getattr(request, name) for name in [*_FORMAT, *_STUDY]}
    in_rows, columns = request.variables == "rows", set(remarks.columns)
    flags["drop"] = [name for name in request.drop if (name in columns) != in_rows]
    unused = [rule for rule in _CHANGING if rule not in remarks.changed]
    flags["skip_rule"] = [*request.skip_rule, *unused]
    used = _bare_names([steps[0] for steps in loaded.steps])
    return flags | {"frozen": {name: one for name, one in remarks.cells.items() if name in used}}


def replayed(
    result: Result, recipe: Recipe, data: Sequence[Path], flags: dict[str, Any], remarks: Remarks
) -> tuple[Loaded, Request]:
    names = list(map(str, result.names))
    pieces, about, request = _read(recipe, names, data, flags, remarks)
    pieces, about = loading.lined_up(pieces, about, request, remarks)
    is_serial = any(step.name == "difference" for steps in recipe.tables for step in steps)
    known, found = metadata.with_names(about), list[Diagnostic]()

    def labels(name: str | None, is_needed: bool) -> Array | None:
        is_read = name in known or is_needed
        return metadata.labels(about, name, "The model's design") if is_read else None

    subjects, groups = (
        labels(request.subject, is_serial or request.between),
        labels(request.group, False),
    )
    is_checked = "other_units" not in request.skip_rule
    frames = [
        _transformed(piece, steps, loading.series_of(subjects, groups), is_checked, found)
        for piece, steps in zip(pieces, recipe.tables, strict=False)
    ]
    remarks.tell(found)
    table = pd.concat(frames, axis=1, sort=True).sort_index()
    _check_variables(names, pieces, remarks)
    table = table.reindex(columns=names)
    is_empty = table.count(axis=1) == 0
    remarks.drop(
        about.index[table.index[is_empty]].tolist(), "empty_samples", "samples without values"
    )
    rows = table.index[~is_empty]
    about = about.iloc[rows]
    subjects, groups = (None if one is None else one[rows] for one in (subjects, groups))
    table = table.loc[rows].set_axis(about.index)
    loaded = Loaded(table, about, pd.DataFrame(), subjects=subjects, groups=groups)
    loaded = replace(loaded, pooled_covariates=_covariates(result, about, request, groups))
    loaded = replace(loaded, samples=metadata.with_kinds(about))
    return by_subject(loaded)[0] if request.between else loaded, request


def _bare_names(first_steps: Sequence[Step]) -> dict[str, str]:
    """Map the names that a file may have to the model's."""
    wanted = [name for step in first_steps for name in step.columns]
    return {_OLD_FILE.sub("", one): one for one in wanted} | {one: one for one in wanted}


def _read(
    recipe: Recipe, names: list[str], data: Sequence[Path], flags: dict[str, Any], remarks: Remarks
) -> tuple[list[joining.Piece], pd.DataFrame, Request]:
    stored = dict(recipe.reading or {})
    joins = stored.pop("join", [])
    if "frozen" in stored:
        wanted = [*_bare_names([steps[0] for steps in recipe.tables]), *stored["drop"]]
        stored["frozen"] = {name: {} for name in wanted} | stored["frozen"]
    else:  # Before format 10, a model kept only the words of its answers.
        words = stored.get("vocabulary", {})
        stored["vocabulary"] = {name: set(words[name]) for name in words}
    given = {name: value for name, value in flags.items() if value not in (None, [])}
    given |= {name: [*stored.get(name, []), *given.get(name, [])] for name in _ADDED}
    if len(given.get("join", [])) > len(joins):
        raise ValueError(f"The model joined {len(joins)} tables, so give at most as many --join.")
    given["join"] = [
        [file, *steps] for file, (_, *steps) in zip(given.get("join", []), joins, strict=False)
    ]
    # The new file may be laid out otherwise than the old one.
    for own in stored, {name: value for name, value in stored.items() if name not in _FORMAT}:
        request, said = loading.with_subject(data, Request(**own | given)), Remarks()
        try:
            pieces, about = joining.read_all(data, request, said)
        except ValueError:
            if own is not stored:
                raise
        else:
            if pieces[0].table.variables.index.isin(names).any():
                break
    remarks.include(said, "")
    return pieces, about, request


def _check_variables(names: list[str], pieces: list[joining.Piece], remarks: Remarks) -> None:
    given = {_OLD_FILE.sub("", name) for piece in pieces for name in piece.table.variables.index}
    absent = [name for name in names if _OLD_FILE.sub("", name) not in given]
    if absent == names:
        raise ValueError(
            f"The table has none of the model's variables, which are {ends(names)}. It has "
            f"{ends(pieces[0].table.variables.index)}. If they lie the other way, set --variables."
        )
    if absent:
        remarks.warnings.append(
            f"The table lacks {len(absent)} of the model's variables, which count as missing: "
            f"{some(absent)}."
        )


def _transformed(
    piece: joining.Piece,
    steps: list[Step],
    series: Array | None,
    is_checked: bool,
    found: list[Diagnostic],
) -> pd.DataFrame:
    renamed = _bare_names(steps[:1])
    bare = piece.table.variables.index.str.removesuffix(f" ({piece.name})")
    table = piece.table.with_variables(np.asarray(bare.isin(renamed)))
    frame = table.frame().set_axis(bare[bare.isin(renamed)].map(renamed), axis=1)
    is_empty = frame.isna().all(axis=1).to_numpy()
    frame, ids = frame.set_axis(piece.places)[~is_empty], table.samples.index[~is_empty]
    for step in steps:
        if step.name == "log":
            transforms.check_positive(frame.reset_index(drop=True), "log", ids)
        frame = step.on(frame, series)
        if step.name == "ranges" and is_checked:
            frame[:] = within(frame.to_numpy(), step.values, step.columns, found)
    return frame.reindex(frame.index.union(piece.places[is_empty]))


def _covariates(
    result: Result, about: pd.DataFrame, request: Request, groups: Array | None
) -> pd.DataFrame | None:
    """Each is a number or a category as it was in the fit, whatever the new values look like."""
    columns: dict[str, Any] = {}
    for name, levels in result.recipe.covariates.items():
        if name in request.adjust:
            column = metadata.chosen(about, [name], "The model's adjustment")[name]
            columns[name] = metadata.as_numbers(column) if levels is None else column.map(text_of)
        elif groups is not None:
            columns[name] = groups
    return pd.DataFrame(columns, about.index) if columns else None
