"""`lvggm apply`: a stored fit on new samples."""

import json
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lvggm import __version__
from lvggm.cli.analysis import FORMAT_FLAGS, telling
from lvggm.cli.inputs import joining, loading
from lvggm.cli.inputs.averaging import by_subject
from lvggm.fitting import applying
from lvggm.fitting.result import Result
from lvggm.io import metadata
from lvggm.io.grid import text_of
from lvggm.io.loaded import Loaded
from lvggm.io.remarks import Remarks
from lvggm.io.request import Request
from lvggm.linalg import Array
from lvggm.phrases import ends, some
from lvggm.preparation import transforms
from lvggm.preparation.recipe import Recipe, Step
from lvggm.report import files, folder
from lvggm.report.contents import worded
from lvggm.storage.archive import read_result
from lvggm.studies.module_scores import FEW_SAMPLES, module_scores, preservation

_FILES = [
    "scores.csv",
    "rotated_scores.csv",
    "module_scores.csv",
    "completed.csv",
    "oddity.csv",
    "preservation.csv",
]


def apply(
    fit: Path,
    data: Sequence[Path],
    out: Path,
    flags: dict[str, Any],
    say: Callable[[str], None],
    warn: Callable[[str], None],
) -> str:
    """Write what the model says of the new samples, and return a headline."""
    path, remarks = fit / "model.npz" if fit.is_dir() else fit, Remarks()
    if not path.is_file():
        raise ValueError(f"There is no {path}. Name the folder that lvggm fit wrote, or its model.")
    if (stored := out / "model.npz").exists():
        raise ValueError(f"{stored} is a fit, which would be lost. Choose another --out.")
    others = [flags.get("metadata"), *(flags.get("join") or [])]
    inputs = [path, *data, *map(Path, filter(None, others))]
    folder.check_destination(out, [*_FILES, folder.SUMMARY], inputs)
    result = read_result(path)
    with telling(remarks, say, warn):
        recipe = result.recipe if result.recipe.tables else _without_recipe(result, path, remarks)
        loaded = _load(result, recipe, data, flags, remarks)
        given = result, loaded.table.to_numpy(), loaded.adjusted_for
        remarks.warnings += worded(applying.other_units(*given))
        written = _tables(*given, loaded.table.index.rename("sample"), remarks)
    summary = {
        "format_version": 1,
        "lvggm_version": __version__,
        "fit": str(path),
        "n_samples": len(loaded.table),
    }
    summary |= {
        "absent": loaded.table.columns[loaded.table.count() == 0].tolist(),
        "notes": remarks.notes,
        "warnings": remarks.warnings,
    }
    with folder.staged(out, inputs) as staging:
        for name, table in zip(_FILES, written, strict=True):
            files.write_csv(table, staging / name)
        folder.write_summary(summary, staging)
    kept = written[-1]
    held = (kept.q_value <= 0.05).groupby(kept.kind).agg(["sum", "size"])
    lines = [f"Applied the model to {len(loaded.table)} samples."]
    lines += [
        f"Preserved, of the kind {kind}: {count} of {total}."
        for kind, count, total in held.drop("edges", errors="ignore").itertuples()
    ]
    returning = kept.strength[kept.kind == "edges"]
    lines += [f"{share:.0%} of the edges return." for share in returning]
    return "\n".join([*lines, f"The tables are in {out}."])


def _tables(
    result: Result, table: Array, covariates: pd.DataFrame, ids: pd.Index, remarks: Remarks
) -> list[pd.DataFrame]:
    given = result, table, covariates
    scores = applying.hidden_scores(*given)
    values = applying.standardized(*given)
    numbers = range(1, result.rank + 1)
    parts = [
        pd.DataFrame(scores, columns=[f"hidden_{k}" for k in numbers]),
        pd.DataFrame(scores @ result.rotation, columns=[f"rotated_{k}" for k in numbers]),
        module_scores(result, values, result.coarse_modules),
        pd.DataFrame(applying.imputed(*given), columns=list(map(str, result.names))),
        pd.DataFrame(
            {"oddity": applying.oddity(*given), "log_likelihood": applying.log_likelihoods(*given)}
        ),
    ]
    if len(table) < FEW_SAMPLES:
        remarks.notes.append(f"Under {FEW_SAMPLES} samples cannot show what is preserved.")
    named = [
        one.set_axis(ids.rename("sample" + "_" * ("sample" in one))).reset_index() for one in parts
    ]
    return [*named, preservation(result, values)]


def _without_recipe(result: Result, path: Path, remarks: Remarks) -> Recipe:
    done = ""
    with suppress(OSError, ValueError, KeyError, TypeError):
        done = ", ".join(json.loads(path.with_name("summary.json").read_text())["transforms"])
    remarks.warnings.append(
        f"This model does not store its transforms{f' ({done})' * bool(done)} or how its file was "
        "read, so they cannot be repeated, and the values are taken as they are. Transform them "
        "first, or run lvggm fit again."
    )
    return Recipe(
        {"adjust": list(result.recipe.covariates)}, [[Step("choose", list(map(str, result.names)))]]
    )


def _load(
    result: Result, recipe: Recipe, data: Sequence[Path], flags: dict[str, Any], remarks: Remarks
) -> Loaded:
    names = list(map(str, result.names))
    stored = dict(recipe.reading or {})
    joins = stored.pop("join", [])
    stored["vocabulary"] = {
        name: set(words) for name, words in stored.get("vocabulary", {}).items()
    }
    given = {name: value for name, value in flags.items() if value not in (None, [])}
    if len(given.get("join", [])) > len(joins):
        raise ValueError(f"The model joined {len(joins)} tables, so give at most as many --join.")
    given["join"] = [
        [file, *steps] for file, (_, *steps) in zip(given.get("join", []), joins, strict=False)
    ]
    # The new file may be laid out otherwise than the old one.
    for own in (
        stored,
        {name: value for name, value in stored.items() if name not in FORMAT_FLAGS},
    ):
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
    pieces, about = loading.lined_up(pieces, about, request, remarks)
    is_serial = any(step.name == "difference" for steps in recipe.tables for step in steps)
    known = metadata.with_names(about)

    def labels(name: str | None, is_needed: bool) -> Array | None:
        is_read = name in known or is_needed
        return metadata.labels(about, name, "The model's design") if is_read else None

    subjects = labels(request.subject, is_serial or request.between)
    groups = labels(request.group, is_serial)
    frames = [
        _transformed(piece, steps, loading.series_of(subjects, groups))
        for piece, steps in zip(pieces, recipe.tables, strict=False)
    ]
    table = pd.concat(frames, axis=1, sort=True).sort_index().reindex(columns=names)
    if not table.count().any():
        raise ValueError(
            f"The table has none of the model's variables, which are {ends(names)}. It has "
            f"{ends(pieces[0].table.variables.index)}. If they lie the other way, set --variables."
        )
    if absent := table.columns[table.count() == 0].tolist():
        remarks.warnings.append(
            f"The table lacks {len(absent)} of the model's variables, which count as missing: "
            f"{some(absent)}."
        )
    rows = table.index[table.count(axis=1) > 0]
    about = about.iloc[rows]
    subjects, groups = (None if one is None else one[rows] for one in (subjects, groups))
    table = table.loc[rows].set_axis(about.index)
    loaded = Loaded(table, about, pd.DataFrame(), subjects=subjects, groups=groups)
    loaded = replace(loaded, pooled_covariates=_covariates(result, about, request))
    return by_subject(loaded)[0] if request.between else loaded


def _transformed(piece: joining.Piece, steps: list[Step], series: Array | None) -> pd.DataFrame:
    wanted, names = steps[0].columns if steps else [], piece.table.variables.index
    # A name that several tables had got its old file's name too.
    renamed = {re.sub(r" \([^()]+\.\w+\)$", "", one): one for one in wanted} | {
        one: one for one in wanted
    }
    bare = names.str.removesuffix(f" ({piece.name})")
    table = piece.table.with_variables(np.asarray(bare.isin(renamed)))
    frame = table.frame().set_axis(bare[bare.isin(renamed)].map(renamed), axis=1)
    frame = frame.reset_index(drop=True).dropna(how="all").rename(index=piece.places.__getitem__)
    ids = table.samples.index
    for step in steps:
        if step.name == "log":
            transforms.check_positive(frame.reset_index(drop=True), "log", ids)
        frame = step.on(frame, series)
    return frame


def _covariates(result: Result, about: pd.DataFrame, request: Request) -> pd.DataFrame | None:
    """Each is a number or a category as it was in the fit, whatever the new values look like."""
    columns = {}
    for name, levels in result.recipe.covariates.items():
        own = name if name in request.adjust else str(request.group)
        column = metadata.chosen(about, [own], "The model's adjustment")[own]
        columns[name] = metadata.as_numbers(column) if levels is None else column.map(text_of)
    return pd.DataFrame(columns, about.index) if columns else None
