"""From the files of a study to what the fit is given."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from lvggm.cli.inputs import choosing, joining, lists, stacking
from lvggm.cli.inputs.screening import screened
from lvggm.diagnostics import Diagnostic
from lvggm.io import metadata
from lvggm.io.hints import Hints
from lvggm.io.loaded import Loaded
from lvggm.io.reader import read_table
from lvggm.io.remarks import Remarks
from lvggm.io.request import Request
from lvggm.io.source import SMALLER
from lvggm.io.tidying import with_ranks
from lvggm.linalg import Array
from lvggm.linalg.memory import check_fits
from lvggm.phrases import ends
from lvggm.preparation import covariates as coded
from lvggm.preparation import matrices, transforms
from lvggm.preparation.causes import absent
from lvggm.preparation.labels import check_numbers
from lvggm.rules import stop_at
from lvggm.solvers.checks import naming

_BYTES_PER_CELL = 36  # The copies that checks and transforms make.


def load(data: Sequence[Path], request: Request, remarks: Remarks) -> Loaded:
    if len(data) > 1 and request.covariance:
        raise ValueError("--covariance takes one file. Several files hold the samples of subjects.")
    request = with_subject(data, request)
    if request.between and request.subject is None:
        raise ValueError("--between compares subjects. Name their column with --subject.")
    pieces, about = joining.read_all(data, request, remarks)
    if request.covariance:
        table = matrices.prepare_covariance(
            pieces[0].table.frame(), request.top, found := list[Diagnostic]()
        )
        stop_at(found, request.skip_rule)
        remarks.tell(found)
        loaded = Loaded(table, pd.DataFrame(), pieces[0].table.variables)
    else:
        loaded = _samples(*lined_up(pieces, about, request, remarks), request, remarks)
        remarks.notes.append(f"The samples are {ends(loaded.table.index)}.")
    names = loaded.table.columns
    remarks.notes.append(f"The variables are {ends(names)}.")
    about = metadata.joined(
        loaded.variables.reindex(names), request.annotations, "variables", remarks
    )[0]
    loaded = replace(loaded, variables=with_ranks(about.infer_objects()))
    if request.prior is not None:
        return replace(loaded, prior=lists.read(request.prior, loaded.variables, remarks))
    if request.sparse is None:
        return loaded
    if lists.is_list(request.sparse):
        return replace(loaded, known=lists.read(request.sparse, loaded.variables, remarks))
    known = read_table(Path(request.sparse), Hints(variables="columns", covariance=True), Remarks())
    matrix = matrices.match_sparse(known.frame(), names, found := [])
    remarks.tell(found)
    return replace(loaded, known=matrix)


def with_subject(data: Sequence[Path], request: Request) -> Request:
    return (
        replace(request, subject=request.subject or stacking.SUBJECT) if len(data) > 1 else request
    )


def lined_up(
    pieces: list[joining.Piece], about: pd.DataFrame, request: Request, remarks: Remarks
) -> tuple[list[joining.Piece], pd.DataFrame]:
    """Add the metadata, and keep the samples that are wanted, in their order."""
    first = pieces[0].table
    about, unmatched = metadata.joined(about, request.metadata, "samples", remarks, request.match)
    if choosing.ROW in request.time and choosing.ROW not in [*about, about.index.name]:
        about = about.assign(**{choosing.ROW: np.arange(len(about), dtype=float)})
    known = metadata.with_names(about).filter(items=request.descriptors)
    # A sample that only a joined table has may lack its subject or its group.
    is_unknown = known.isna().any(axis=1).to_numpy()[len(first.samples) :]
    unmatched = sorted({*unmatched, *(len(first.samples) + np.flatnonzero(is_unknown))})
    rows = choosing.rows_of(first, about, unmatched, request, remarks)
    pieces = [one.of_samples(rows) for one in pieces]
    return pieces, about.iloc[rows]


def _samples(
    pieces: list[joining.Piece], about: pd.DataFrame, request: Request, remarks: Remarks
) -> Loaded:
    subjects = metadata.labels(about, request.subject, "--subject")
    groups = metadata.labels(about, request.group, "--group")
    series = series_of(subjects, groups)
    frames, replayed, steps = zip(
        *(_prepared(one, request, series, groups, remarks) for one in pieces), strict=True
    )
    prepared = _side_by_side(frames)
    about = about.iloc[prepared.index]
    table = prepared.set_axis(about.index)
    subjects, groups = (None if one is None else one[prepared.index] for one in (subjects, groups))
    times = choosing.times(about, request)
    about, covariates = metadata.with_kinds(about), None
    if request.adjust:
        covariates = metadata.chosen(about, list(request.adjust), "--adjust")
        for _, column in covariates.items():
            check_numbers(column)
    about = about.drop(columns=[request.subject], errors="ignore")
    variables = pd.concat([one.table.variables for one in pieces])
    design = covariates, _pooled(covariates, groups, table.index), subjects, groups, times
    series = subjects
    if groups is not None and times is not None:
        shared = pd.DataFrame({"s": subjects, "g": groups}).join(times.reset_index(drop=True))
        if subjects is None or shared.drop_duplicates().drop(columns="g").duplicated().any():
            series = series_of(subjects, groups)
    loaded = Loaded(table, about, variables, None, *design, series, steps)
    if any("rank" in one.transforms for one in pieces):
        return replace(loaded, replayed=_side_by_side(replayed).set_axis(table.index))
    return loaded


def _side_by_side(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(frames, axis=1, sort=True) if len(frames) > 1 else frames[0]


def series_of(subjects: Array | None, groups: Array | None) -> Array | None:
    """Each subject has a series of its own in each group."""
    if subjects is None or groups is None:
        return groups if subjects is None else subjects
    return pd.MultiIndex.from_arrays([subjects, groups]).factorize()[0]


def _pooled(known: pd.DataFrame | None, groups: Array | None, ids: pd.Index) -> pd.DataFrame | None:
    """Add the group to the covariates, unless they determine it, as nested batches do."""
    if groups is None:
        return known
    column = pd.DataFrame({"group": groups}, ids)
    if known is None:
        return column
    if coded.determines(*(coded.encoded(one, coded.coding_of(one)) for one in (known, column))):
        return known
    return known.assign(**{"_group" if "group" in known else "group": groups})


def _prepared(
    piece: joining.Piece,
    request: Request,
    series: Array | None,
    groups: Array | None,
    remarks: Remarks,
) -> transforms.Transformed:
    own, found, is_joined = Remarks(), list[Diagnostic](), bool(request.join)
    series, groups = (None if one is None else one[piece.places] for one in (series, groups))
    try:
        with naming(piece.name) if is_joined else nullcontext():
            given, names = piece.table, piece.table.variables.index
            if request.prevalence is not None:
                is_kept = transforms.prevalent(given.values, names, request.prevalence, found)
                given = given.with_variables(is_kept)
            table = screened(given, piece.transforms, request.top, own, request.skip_rule).frame()
            mend = SMALLER if request.top else "Keep the most variable ones with --top."
            check_fits(_BYTES_PER_CELL * table.size, f"Preparing {table.shape[1]} variables", mend)
            table = choosing.without_clocks(table, piece.table.samples, request, own)
            if groups is not None and {"clr", "rank"} <= set(piece.transforms):
                # After both, nothing shows any more which values were zeros.
                is_absent = absent(table.to_numpy(), pd.factorize(groups)[0]).any(axis=0)
                own.drop(table.columns[is_absent].tolist(), "constant", "absent from a group")
                table = table.loc[:, ~is_absent]
            table, replayed, steps = transforms.transformed(
                table,
                piece.transforms,
                request.top,
                found,
                request.skip_rule,
                series,
                piece.is_censored,
                is_joined,
            )
            places = piece.places[table.index]
            return transforms.Transformed(table.set_axis(places), replayed.set_axis(places), steps)
    finally:
        own.tell(found)
        remarks.include(own, piece.name * is_joined)
