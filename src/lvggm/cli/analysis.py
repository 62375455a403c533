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
from lvggm.fitting.result import Result
from lvggm.io.loaded import Loaded
from lvggm.io.remarks import Remarks
from lvggm.io.request import Request
from lvggm.phrases import some
from lvggm.preparation import dataset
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
    check_memory(
        loaded, len(labels), request.alpha != "auto" or isinstance(loaded.known, np.ndarray)
    )
    if request.communities not in [None, *loaded.variables]:
        raise ValueError(
            f"--communities names {request.communities!r}, but the annotations are "
            f"{some(loaded.variables.columns.tolist()) or 'none'}. Give them with --annotations."
        )
    with cluster or nullcontext(), telling(remarks, say, warn):
        source = ", ".join(path.name for path in tables) + more
        reading = stored_flags(request, words, loaded.table.columns)
        contents = _fit(source, loaded, request, remarks, jobs, Recipe(reading, list(loaded.steps)))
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


def _fit(
    source: str,
    loaded: Loaded,
    request: Request,
    remarks: Remarks,
    jobs: int | None,
    recipe: Recipe,
) -> Contents:
    """With groups, the first model is of all samples, less each group's means."""
    given = {"alpha": request.alpha, "rank": request.rank, "dependence": request.dependence}
    given |= {"margins": loaded.margins, "sparse": loaded.known, "prior": loaded.prior}
    options = Options(fdr=request.fdr or Options.fdr, n_jobs=jobs, verbose=True, **given)
    samples, comparison = loaded.table.to_numpy(), None
    if request.between:
        loaded, owners = by_subject(loaded)
    if request.n_samples is None:
        design = loaded.pooled_covariates, loaded.pooled_subjects, loaded.times
        data = dataset.from_samples(loaded.table, *design)
    else:
        data = dataset.from_covariance(loaded.table, request.n_samples)
    if request.between:
        data = replace(
            without_noise(replace(data, groups=loaded.groups), samples, owners), groups=None
        )
    found = [*data.diagnostics, *[UNUSED_FDR] * (request.fdr is not None and not options.is_tested)]
    if loaded.groups is not None:
        design = loaded.covariates, loaded.subjects, loaded.times
        grouped = dataset.from_samples(loaded.table, *design, loaded.groups)
        grouped = replace(grouped, table=data.table, effect=data.effect)
        parts, apart = splitting.of_samples(grouped, options, loaded.table.index)
        found += [*grouped.diagnostics, *apart]
    remarks.warnings += dict.fromkeys(worded(found))

    def finished(result: Result) -> Result:
        # A transform says how the user wants the values to be taken.
        kept = [
            one for one in result.diagnostics if not (request.transform and one.code == "skewed")
        ]
        return replace(result, diagnostics=tuple(kept), recipe=recipe)

    if loaded.groups is not None:
        comparison = compare(parts, options)
        comparison.results.update({key: finished(one) for key, one in comparison.results.items()})
    contents = Contents(source, finished(fit(data, options)), loaded, request, remarks, comparison)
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
