"""From a file to a folder of results. The command line and the workflow both call `analyse`."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lvggm.cli.causes import unfollowed_causes
from lvggm.cli.footprint import check_memory
from lvggm.cli.inputs.averaging import by_subject
from lvggm.cli.inputs.loading import load
from lvggm.fitting.fit import fit
from lvggm.io.loaded import Loaded
from lvggm.io.remarks import Remarks
from lvggm.io.request import Request
from lvggm.phrases import some
from lvggm.preparation import dataset
from lvggm.preparation.inspection import inspected
from lvggm.preparation.options import UNUSED_FDR, Options
from lvggm.preparation.recipe import Recipe
from lvggm.report import files, folder, methods
from lvggm.report.contents import Contents, worded
from lvggm.studies import splitting
from lvggm.studies.between import without_noise
from lvggm.studies.groups import compare
from lvggm.studies.self_check import check
from lvggm.studies.subsampling import centrality_stability

_MOST_FOR_STABILITY = 300  # Variables. It takes up to 80 refits.
FORMAT_FLAGS = [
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
STUDY_FLAGS = [
    "missing",
    "levels",
    "transform",
    "join",
    "adjust",
    "subject",
    "group",
    "time",
    "between",
]


def analyse(
    data: Sequence[Path],
    out: Path,
    request: Request,
    say: Callable[[str], None],
    warn: Callable[[str], None],
    jobs: int | None = None,
    cluster: AbstractContextManager[None] | None = None,
) -> Contents:
    """Read, say what was understood, fit, and write every file or none."""
    inputs = [*data, *map(Path, request.files)]
    folder.check_destination(out, files.names_of(bool(request.time)), inputs)
    remarks, tables = Remarks(), [data[0], *(Path(file) for file, *_ in request.join)]
    more = f" and {len(data) - 1} more" * (len(data) > 1)
    with telling(remarks, say, warn):
        words: dict[str, set[str]] = {}
        loaded = load(data, replace(request, vocabulary=words), remarks)
        (count, size), named = loaded.table.shape, ", ".join(map(str, tables)) + more
        say(f"Read {request.n_samples or count} samples of {size} variables from {named}.")
    labels = set() if loaded.groups is None else set(loaded.groups)
    folder.check_destination(out, files.names_of(bool(request.time), labels), inputs)
    if request.communities not in [None, *loaded.variables]:
        raise ValueError(
            f"--communities names {request.communities!r}, but the annotations are "
            f"{some(loaded.variables.columns.tolist()) or 'none'}. Give them with --annotations."
        )
    with telling(remarks, say, warn):
        recipe = Recipe(stored_flags(request, words, loaded.table.columns), list(loaded.steps))
        loaded, given, options = _arguments(loaded, request, jobs, recipe)
        remarks.tell(
            [*given.diagnostics, *[UNUSED_FDR] * bool(request.fdr and not options.is_tested)]
        )
    check_memory(given, options)
    with cluster or nullcontext(), telling(remarks, say, warn):
        source = ", ".join(path.name for path in tables) + more
        contents = _fit(source, loaded, given, options, request, remarks)
    contents.command = methods.command(data, out, request)
    for note in contents.notes[len(remarks.notes) :]:
        say(note)
    for warning in contents.warnings[len(remarks.warnings) :]:
        warn(warning)
    with folder.staged(out, inputs) as staging:
        files.write_all(contents, staging)
    return contents


@contextmanager
def telling(
    remarks: Remarks, say: Callable[[str], None], warn: Callable[[str], None]
) -> Iterator[None]:
    """Pass on what a stage remarks, even if it fails: what was understood explains an error."""
    notes, cautions = len(remarks.notes), len(remarks.warnings)
    try:
        yield
    finally:
        for note in remarks.notes[notes:]:
            say(note)
        for warning in remarks.warnings[cautions:]:
            warn(warning)


def _arguments(
    loaded: Loaded, request: Request, jobs: int | None, recipe: Recipe
) -> tuple[Loaded, dataset.Dataset, Options]:
    """Turn the files and flags into what a Python user would pass, and inspect that."""
    margins = (
        "ties" if request.margins == "auto" and "none" in request.transform else request.margins
    )
    flags = {"alpha": request.alpha, "rank": request.rank, "dependence": request.dependence}
    flags |= {"margins": margins, "sparse": loaded.known, "prior": loaded.prior}
    options = Options(fdr=request.fdr or Options.fdr, n_jobs=jobs, verbose=True, **flags)
    if request.n_samples is not None:
        data = dataset.from_covariance(loaded.table, request.n_samples)
        return loaded, *inspected(replace(data, recipe=recipe), options)
    samples = loaded.table.to_numpy()
    if request.between:
        loaded, owners = by_subject(loaded)
    design = loaded.covariates, loaded.subjects, loaded.times, loaded.groups
    data = replace(dataset.from_samples(loaded.table, *design), recipe=recipe)
    data, options = inspected(data, options)
    return loaded, without_noise(data, samples, owners) if request.between else data, options


def _fit(
    source: str,
    loaded: Loaded,
    data: dataset.Dataset,
    options: Options,
    request: Request,
    remarks: Remarks,
) -> Contents:
    """With groups, the first model is of all samples, less each group's means."""
    comparison = None
    if data.groups is not None:
        parts, found = splitting.of_samples(data, options)
        remarks.tell(found)
        comparison = compare(parts, options)
        design = loaded.pooled_covariates, loaded.pooled_subjects, loaded.times
        pooled = dataset.from_samples(loaded.table, *design)
        data = replace(data, covariates=pooled.covariates, subjects=pooled.subjects, groups=None)
    contents = Contents(source, fit(data, options), loaded, request, remarks, comparison)
    contents.advice += unfollowed_causes(contents)
    if request.check:
        contents.check, found = check(contents.model, data, rng := np.random.default_rng(0))
        contents.advice += worded(found)
        if data.size <= _MOST_FOR_STABILITY:
            contents.stability = centrality_stability(
                contents.model, data, contents.communities, rng
            )
    return contents


def stored_flags(request: Request, words: dict[str, set[str]], names: pd.Index) -> dict[str, Any]:
    """Return what `lvggm apply` needs to read new files as these were."""
    flags = {name: getattr(request, name) for name in [*FORMAT_FLAGS, *STUDY_FLAGS]}
    return flags | {
        "vocabulary": {name: sorted(words[name]) for name in names.intersection(list(words))}
    }
