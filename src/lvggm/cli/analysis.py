"""From a file to a folder of results. The command line and the workflow both call `analyse`."""

from bisect import bisect
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from lvggm.cli.causes import unfollowed_causes
from lvggm.cli.preparing.loading import load
from lvggm.core import memory
from lvggm.inference import dataset
from lvggm.inference.fit import fit
from lvggm.inference.options import UNUSED_FDR, Options
from lvggm.inference.studies import splitting
from lvggm.inference.studies.groups import compare
from lvggm.inference.studies.self_check import check
from lvggm.io.loaded import Loaded
from lvggm.io.remarks import Remarks
from lvggm.io.request import Request
from lvggm.report import files, methods
from lvggm.report.contents import Contents, worded

_TABLES, _MATRICES = 10, 16  # n×p and p×p arrays alive at the peak of a fit, with a margin.
_FOR_LATENT = 2  # More n×p arrays, for missing values and intervals.
_FOR_SCANS = 50e6  # Bytes, for the tiles of a scan and the list of tests.
_FOR_PAIRS = 1500  # Numbers for each variable, in the tests of its likely pairs.
_FOR_A_GROUP, _SHARED_BY_GROUPS = 1 / 4, 4  # Of the last two, and the comparison in such groups.


def analyse(
    data: Sequence[Path],
    out: Path,
    request: Request,
    say: Callable[[str], None],
    warn: Callable[[str], None],
    jobs: int | None = None,
) -> Contents:
    """Read, say what was understood, fit, and write every file or none."""
    inputs = [*data, *map(Path, request.files)]
    files.check_destination(out, inputs)
    remarks, tables = Remarks(), [data[0], *(Path(file) for file, *_ in request.join)]
    more = f" and {len(data) - 1} more" * (len(data) > 1)
    with _telling(remarks, say, warn):
        loaded = load(data, request, remarks)
        (count, size), named = loaded.table.shape, ", ".join(map(str, tables)) + more
        say(f"Read {request.n_samples or count} samples of {size} variables from {named}.")
    n_groups = 0 if loaded.groups is None else len(set(loaded.groups))
    _check_memory(count, size, not request.is_tested, loaded.is_exact, n_groups)
    with _telling(remarks, say, warn):
        source = ", ".join(path.name for path in tables) + more
        contents = _fit(source, loaded, request, remarks, jobs)
    contents.command = methods.command(data, out, request)
    for note in contents.notes[len(remarks.notes) :]:
        say(note)
    for warning in contents.warnings[len(remarks.warnings) :]:
        warn(warning)
    for folder in contents.folders.values():
        files.check_destination(out / folder, inputs)
    files.write_all(contents, out)
    return contents


@contextmanager
def _telling(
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
    source: str, loaded: Loaded, request: Request, remarks: Remarks, jobs: int | None
) -> Contents:
    """With groups, the first model is of all samples, less each group's means."""
    options = Options(
        alpha=request.alpha,
        fdr=request.fdr or Options.fdr,
        dependence=request.dependence,
        margins=loaded.margins,
        sparse=loaded.known,
        n_jobs=jobs,
    )
    table, design, comparison = loaded.table, (loaded.subjects, loaded.times), None
    if request.n_samples is None:
        data = dataset.from_samples(
            table, loaded.pooled_covariates, loaded.pooled_subjects, loaded.times
        )
    else:
        data = dataset.from_covariance(table, request.n_samples)
    remarks.warnings += worded(data.diagnostics)
    if request.fdr is not None and not options.is_tested:
        remarks.warnings += worded([UNUSED_FDR])
    if loaded.groups is not None:
        grouped = dataset.from_samples(table, loaded.covariates, *design, loaded.groups)
        remarks.warnings += [
            one for one in worded(grouped.diagnostics) if one not in remarks.warnings
        ]
        parts, found = splitting.of_samples(grouped, options, table.index)
        remarks.warnings += worded(found)
        comparison = compare(parts, options)
    result = fit(data, replace(options, rank=request.rank, verbose=True))
    if request.transform:  # The user has said how the values are to be taken.
        found = [one for one in result.diagnostics if one.code != "skewed"]
        result = replace(result, diagnostics=tuple(found))
    contents = Contents(source, result, loaded, request, remarks, comparison)
    contents.advice += unfollowed_causes(contents)
    if request.check:
        contents.check, found = check(contents.model, data, np.random.default_rng(0))
        contents.advice += worded(found)
    return contents


def _check_memory(n_samples: int, size: int, is_dense: bool, is_exact: bool, n_groups: int) -> None:
    tables = _TABLES + _FOR_LATENT * (not is_exact)

    def bytes_for(size: int) -> float:
        pairs = 8 * _MATRICES * size**2
        scans = min(pairs, _FOR_SCANS)
        groups = (n_groups + _SHARED_BY_GROUPS) * _FOR_A_GROUP * (scans + 8 * size * _FOR_PAIRS)
        rest = 8 * size * (tables * n_samples + _FOR_PAIRS) + groups * (n_groups > 0)
        return (pairs if is_dense else scans) + rest

    if (needed := bytes_for(size)) > (free := memory.available_bytes()):
        most = max(bisect(range(size), 0.8 * free, key=bytes_for) - 1, 2)
        raise ValueError(
            f"Fitting {size} variables needs about {needed / 1e9:.1f} GB of memory, and "
            f"{free / 1e9:.1f} GB are free. Keep the most variable ones with --top {most} or fewer."
        )
