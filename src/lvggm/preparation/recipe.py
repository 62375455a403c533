"""All that preparation learnt from a table, so that new samples are treated alike."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from lvggm.linalg import Array
from lvggm.preparation.covariates import Coding
from lvggm.preparation.margins import LatentScale
from lvggm.preparation.quantiles import smoothed


class Step(NamedTuple):
    """`values` has a last axis of one entry for each of the `columns` that the step was given."""

    name: str
    columns: list[str]
    values: Array = np.empty(0)

    def on(self, table: pd.DataFrame, series: Array | None = None) -> pd.DataFrame:
        """The index of `table` holds each sample's place in `series`."""
        given = table.columns
        table = table if list(table) == self.columns else table.reindex(columns=self.columns)
        match self.name:
            case "censored":  # A column that is not there at all was not measured.
                return table.fillna(
                    pd.Series(self.values, table.columns)[table.columns.isin(given)]
                )
            case "codes":
                return table.mask((table.to_numpy() == self.values[:, None]).any(axis=0))
            case "reads":  # A library without reads says nothing of its shares.
                return table.mask(table.sum(axis=1) == 0, axis=0)
            case "log":  # The first row is added to all values, and the second replaces zeros.
                offset, floor = self.values
                return np.log(
                    table.mask(table == 0, pd.Series(floor, table.columns), axis=1) + offset
                )
            case "difference":
                runs = table.groupby(
                    np.zeros(len(table)) if series is None else series[table.index]
                )
                return runs.diff()[runs.cumcount() > 0]
            case "centre":
                return table.sub(table.mean(axis=1), axis=0)
            case "scale":
                return table * self.values
            case "rank":
                scores = list(map(_normal_scores, table.to_numpy().T, self.values.T))
                return pd.DataFrame(np.transpose(scores), table.index, table.columns)
        return table

    def shareable(self) -> "Step":
        """Return the step as it is stored, without any sample's own value."""
        return self._replace(values=smoothed(self.values.T).T) if self.name == "rank" else self


@dataclass(frozen=True, eq=False)
class Recipe:
    """The way from a file's rows to those of the model, in its order.

    Attributes:
        reading: The command's flags that say how to read a file. A fit from Python has none.
        tables: The transforms of each table that the command read.
        covariates, slopes: The covariates' levels, and their effects on the variables (p × q).
        design: Which of "subjects", "times" and "serial" dependence the fit allowed for.
        latent_scale: How levels, limits, ranks and counts become latent Gaussian values.
        ranges: The values that each variable can take, as `preparation.ranges` has them.
        associations: The rows of the command's associations.csv, for a second cohort's to join.
    """

    reading: dict[str, Any] | None = None
    tables: list[list[Step]] = field(default_factory=list)
    covariates: Coding = field(default_factory=dict)
    slopes: Array = field(default_factory=lambda: np.empty((0, 0)))
    design: list[str] = field(default_factory=list)
    latent_scale: LatentScale | None = None
    ranges: Array = field(default_factory=lambda: np.empty(0))
    associations: list[dict[str, Any]] = field(default_factory=list)


def _normal_scores(values: Array, known: Array) -> Array:
    """Return Φ⁻¹(rank/(n + 1)) among the sorted `known` values, with ties averaged."""
    known = known[~np.isnan(known)]
    ranks = (sum(np.searchsorted(known, values, side) for side in ("left", "right")) + 1) / 2
    return np.where(np.isnan(values), np.nan, ndtri(ranks / (len(known) + 1)))
