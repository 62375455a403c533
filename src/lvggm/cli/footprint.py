"""The memory that a fit needs. docs/input.md states the same formula."""

from bisect import bisect
from typing import NamedTuple

import numpy as np

from lvggm.linalg import memory
from lvggm.preparation.compositions import parts
from lvggm.preparation.covariates import coding_of
from lvggm.preparation.dataset import Dataset
from lvggm.preparation.dependence import MOST_LAGGED
from lvggm.preparation.margins import margins_of
from lvggm.preparation.options import Options

# Bytes, fitted to measured peaks with a margin.
_BASE, _VARIABLE = 130e6, 6000  # The tiles of a scan, and the tests of each variable's pairs.
_SMALL_PAIR, _SMALL_CELL = 1500, 400  # A small table does not fill the tiles.
_CELL, _LATENT_CELL = 48, 120
_DESIGN, _DESIGN_PAIR = 80, 48  # The n×q design, and its singular vectors.
_GAPPED_DESIGN = 56  # With missing values each variable has a q×q matrix of its own.
_GROUP, _GROUP_VARIABLE = 0.6e6, 1200
_GROUP_PAIR, _GROUP_TESTS = 40, 8e6  # Each group keeps the tests of its pairs, up to a limit.
_PAIR = 128  # A penalised fit holds p×p matrices.
_FEW = 20  # Variables. If so few do not fit, their number is not the cause.


class Job(NamedTuple):
    """`terms` counts the columns of the design, but for the groups' means and the lags."""

    samples: int
    size: int
    terms: int
    groups: int
    is_exact: bool
    is_dense: bool
    has_times: bool

    @property
    def needed(self) -> float:
        count, size = self.samples, self.size
        lags = size * (self.has_times and size <= min(MOST_LAGGED, count / 3))
        terms = self.terms + max(self.groups - 1, 0) + lags
        total = min(_BASE, _SMALL_PAIR * size**2 + _SMALL_CELL * count * size)
        total += _VARIABLE * size + _PAIR * size**2 * self.is_dense
        total += _DESIGN * count * terms + _DESIGN_PAIR * terms**2
        if self.is_exact:
            total += _CELL * count * size
        else:
            total += size * (_LATENT_CELL * count + _GAPPED_DESIGN * (terms + 1) ** 2)
        tests = min(_GROUP_PAIR * size**2, _GROUP_TESTS)
        return total + self.groups * (_GROUP + _GROUP_VARIABLE * size + tests)


def check_memory(data: Dataset, options: Options) -> None:
    """Refuse a job that cannot fit, and name the part of it whose removal saves most."""
    coding = coding_of(data.covariates)
    widths = {name: 1 if levels is None else len(levels) - 1 for name, levels in coding.items()}
    n_groups = 0 if data.groups is None else len(set(data.groups))
    kinds = _is_exact(data, options), not options.is_tested, data.times is not None
    job = Job(len(data.table), data.size, sum(widths.values()), n_groups, *kinds)
    if job.needed <= (free := memory.available_bytes()):
        return
    most = bisect(range(job.size), 0.8 * free, key=lambda size: job._replace(size=size).needed) - 1
    mends = {
        job._replace(samples=job.samples // 2): "Keep fewer samples, as with --where, or use a "
        "larger machine."
    }
    if most >= _FEW:
        mends[job._replace(size=0)] = f"Keep the most variable ones with --top {most} or fewer."
    if widths:
        widest = max(widths, key=widths.__getitem__)
        mends[job._replace(terms=0)] = (
            f"The cause is --adjust, whose covariates take {job.terms} columns, {widths[widest]} "
            f"of them for {widest!r}. Adjust for less. --subject removes the means of any number "
            "of levels, and needs no such memory."
        )
    if n_groups:
        mends[job._replace(groups=0)] = (
            f"The cause is --group, which fits a network for each of {n_groups} groups. Choose "
            "some with --where. If they are subjects, use --subject instead."
        )
    raise ValueError(
        f"Fitting {job.samples} samples of {job.size} variables needs about "
        f"{job.needed / 1e9:.1f} GB of memory, and {free / 1e9:.1f} GB are free. "
        + mends[min(mends, key=lambda smaller: smaller.needed)]
    )


def _is_exact(data: Dataset, options: Options) -> bool:
    """Whether no value is missing or stands for a latent one."""
    if data.is_covariance or not options.is_tested:
        return not np.isnan(data.table).any()
    if options.margins == "ranks" or len(data.ranked) or np.isnan(data.table).any():
        return False
    return margins_of(data.table, options.margins, parts(data.table)) is None
