"""The tables of a study, read and lined up."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from lvggm.linalg import Array


@dataclass(frozen=True, eq=False)
class Loaded:
    """`table` holds samples or a covariance. Its rows and columns line up with all the others.

    `known` is a given S or its edges. In a fit of all samples, `pooled_covariates` also stand for
    the groups, and `pooled_subjects` keep apart the groups' series.
    """

    table: pd.DataFrame
    samples: pd.DataFrame
    variables: pd.DataFrame
    known: Any = None
    covariates: pd.DataFrame | None = None
    pooled_covariates: pd.DataFrame | None = None
    subjects: Array | None = None
    groups: Array | None = None
    times: pd.DataFrame | None = None
    pooled_subjects: Array | None = None
    steps: Sequence[Any] = ()  # What was done to each table.
    prior: pd.DataFrame | None = None
    replayed: pd.DataFrame | None = None  # The table as the stored `steps` give it, if it differs.

    @property
    def scored(self) -> Array:
        """The values that get scores, which are thus the same as those of `lvggm apply`."""
        return (self.table if self.replayed is None else self.replayed).to_numpy()

    @property
    def adjusted_for(self) -> pd.DataFrame:
        given = self.pooled_covariates
        return self.table.iloc[:, :0] if given is None else given

    def of_group(self, label: str) -> "Loaded":
        rows = self.groups == label
        own = None if self.covariates is None else self.covariates[rows]
        subjects = None if self.subjects is None else self.subjects[rows]
        tables = self.table[rows], self.samples[rows], self.variables
        times = None if self.times is None else self.times[rows]
        replayed = None if self.replayed is None else self.replayed[rows]
        return Loaded(
            *tables, pooled_covariates=own, subjects=subjects, times=times, replayed=replayed
        )
