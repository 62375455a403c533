"""From the files of a study to what the fit is given."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from lvggm.command import metadata
from lvggm.command.preparing import tables
from lvggm.command.preparing.screening import screened
from lvggm.command.reading.grid import text_of
from lvggm.command.reading.hints import Hints
from lvggm.command.reading.reader import read_table
from lvggm.command.remarks import Remarks, ends
from lvggm.command.request import Request
from lvggm.inference.samples import covariates as coded
from lvggm.linalg import Array


@dataclass(frozen=True, eq=False)
class Loaded:
    """`table` holds samples or a covariance. Its rows and columns line up with all the others."""

    table: pd.DataFrame
    samples: pd.DataFrame
    variables: pd.DataFrame
    known: Array | None = None
    covariates: pd.DataFrame | None = None
    subjects: Array | None = None
    groups: Array | None = None

    @property
    def pooled_covariates(self) -> pd.DataFrame | None:
        """The covariates and the group, unless they determine it, as nested batches do."""
        if self.groups is None:
            return self.covariates
        groups = pd.DataFrame({"group": self.groups}, self.table.index)
        if self.covariates is None:
            return groups
        rows = (coded.encoded(one, coded.coding_of(one)) for one in (self.covariates, groups))
        if coded.determines(*rows):
            return self.covariates
        return self.covariates.assign(
            **{"_group" if "group" in self.covariates else "group": self.groups}
        )

    def of_group(self, label: str) -> "Loaded":
        rows = self.groups == label
        covariates = None if self.covariates is None else self.covariates[rows]
        subjects = None if self.subjects is None else self.subjects[rows]
        return Loaded(
            self.table[rows], self.samples[rows], self.variables, None, covariates, subjects
        )


def load(data: Path, request: Request, remarks: Remarks) -> Loaded:
    found = read_table(data, request, remarks)
    if request.covariance:
        table = tables.prepare_covariance(found.frame(), request.top, remarks)
        loaded = Loaded(table, pd.DataFrame(), found.variables)
    else:
        about, unmatched = metadata.joined(found.samples, request.metadata, "samples", remarks)
        found = replace(found, samples=about)
        if request.descriptors and unmatched:
            remarks.drop(about.index[unmatched].tolist(), "unmatched", "samples without metadata")
            found = found.with_samples(np.delete(np.arange(len(about)), unmatched))
        found = screened(found, request.transform, request.top, remarks)
        loaded = _samples(found.frame(), found.samples, found.variables, request, remarks)
        remarks.notes.append(f"The samples are {ends(loaded.table.index)}.")
    names = loaded.table.columns
    remarks.notes.append(f"The variables are {ends(names)}.")
    about = metadata.joined(
        found.variables.reindex(names), request.annotations, "variables", remarks
    )[0]
    loaded = replace(loaded, variables=about.infer_objects())
    if request.sparse is None:
        return loaded
    known = read_table(Path(request.sparse), Hints(variables="columns", covariance=True), Remarks())
    return replace(loaded, known=tables.match_sparse(known.frame(), names, remarks))


def _samples(
    table: pd.DataFrame,
    about: pd.DataFrame,
    variables: pd.DataFrame,
    request: Request,
    remarks: Remarks,
) -> Loaded:
    def labels(name: str | None, flag: str) -> Array | None:
        column = None if name is None else metadata.chosen(about, [name], flag)[name]
        return None if column is None else np.array(list(map(text_of, column)), object)

    prepared = tables.prepare_samples(
        table, request.transform, request.top, remarks, labels(request.subject, "--subject")
    )
    about = about.iloc[prepared.index]
    table = prepared.set_axis(about.index)
    subjects, groups = labels(request.subject, "--subject"), labels(request.group, "--group")
    if table.index.has_duplicates and subjects is None:
        tables.warn_of_shared_names(table.index, remarks)
    if groups is not None:
        is_flat = (table.groupby(groups).std().fillna(0) == 0).any()
        if min(np.unique(groups, return_counts=True)[1]) > 2:
            remarks.drop(table.columns[is_flat].tolist(), "constant", "constant within a group")
            table = table.loc[:, ~is_flat]
    about, covariates = metadata.with_kinds(about), None
    if request.adjust:
        covariates = metadata.chosen(about, list(request.adjust), "--adjust")
        kinds = [
            f"{name} ({'a number' if levels is None else f'{len(levels)} categories'})"
            for name, levels in coded.coding_of(covariates).items()
        ]
        remarks.notes.append(f"Adjusted for {', '.join(kinds)}.")
    about = about.drop(columns=[request.subject], errors="ignore")
    return Loaded(table, about, variables, None, covariates, subjects, groups)
