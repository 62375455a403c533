"""From a file to a folder of results. The command line and the workflow both call `analyse`."""

import re
import warnings
from bisect import bisect
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from copy import deepcopy
from pathlib import Path
from typing import Any

from lvggm.cli.causes import with_known_causes
from lvggm.cli.preparing.loading import load
from lvggm.comparison import compare_groups
from lvggm.core import memory
from lvggm.estimator import LatentGraphicalLasso
from lvggm.inference.studies.checking import self_check
from lvggm.io.loaded import Loaded
from lvggm.io.remarks import Remarks
from lvggm.io.request import Request
from lvggm.report import files, methods
from lvggm.report.results import Results

_TABLES, _MATRICES = 10, 16  # n×p and p×p arrays alive at the peak of a fit, with a margin.
_FOR_TRAITS = 2  # More n×p arrays, for holes and intervals.
_FOR_SCANS = 50e6  # Bytes, for the tiles of a scan and the list of tests.
_FOR_PAIRS = 1500  # Numbers for each variable, in the tests of its likely pairs.
_FOR_A_GROUP, _SHARED_BY_GROUPS = 1 / 4, 4  # Of the last two, and the comparison in such groups.
_NO_FLAG = re.compile("Raise max_iter or (tol|lower the rank)")
_INSTEAD = "Try a lower --rank, or --drop variables that nearly repeat others"


def analyse(
    data: Sequence[Path],
    out: Path,
    request: Request,
    say: Callable[[str], None],
    warn: Callable[[str], None],
    jobs: int | None = None,
) -> Results:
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
        results = _fit(source, loaded, request, remarks, jobs)
        results.command = methods.command(data, out, request)
        if request.check:
            with _heeding(remarks.warnings):
                results.check = self_check(
                    results.model,
                    loaded.table,
                    loaded.pooled_covariates,
                    loaded.subjects,
                    loaded.times,
                )
    for folder in results.folders.values():
        files.check_destination(out / folder, inputs)
    files.write_all(results, out)
    return results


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


@contextmanager
def _heeding(said: list[str]) -> Iterator[None]:
    """Collect the library's warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            yield
        finally:
            texts = (_NO_FLAG.sub(_INSTEAD, str(one.message)) for one in caught)
            said += [text for text in dict.fromkeys(texts) if text not in said]


def _fit(
    source: str, loaded: Loaded, request: Request, remarks: Remarks, jobs: int | None
) -> Results:
    """With groups, the first model is of all samples, less each group's means."""
    settings = {"fdr": request.fdr, "dependence": request.dependence, "margins": loaded.margins}
    settings["n_jobs"] = jobs
    design: dict[str, Any] = {"subjects": loaded.subjects, "times": loaded.times}
    table, comparison = loaded.table, None
    if loaded.groups is not None:
        with _heeding(remarks.warnings):
            comparison = compare_groups(
                table, loaded.groups, loaded.covariates, **design, **settings
            )

    def fitted(rank: Any) -> Results:
        own = deepcopy(remarks)
        model = LatentGraphicalLasso(
            request.alpha, rank, sparse=loaded.known, verbose=True, **settings
        )
        with _heeding(own.warnings):
            if request.n_samples is not None:
                model.fit_covariance(table, request.n_samples)
            else:
                model.fit(table, covariates=loaded.pooled_covariates, **design)
        own.notes += model.notes_
        return Results(source, model, loaded, request, own, comparison)

    results = with_known_causes(fitted(request.rank), fitted)
    remarks.notes, remarks.warnings = results.remarks.notes, results.remarks.warnings
    return results


def _check_memory(n_samples: int, size: int, is_dense: bool, is_exact: bool, n_groups: int) -> None:
    tables = _TABLES + _FOR_TRAITS * (not is_exact)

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
