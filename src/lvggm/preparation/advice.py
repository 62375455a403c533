"""Warn of tables whose fit is right, but may not answer what the user meant to ask."""

import re

import pandas as pd

from lvggm.diagnostics import Diagnostic, diagnose
from lvggm.preparation.cells import is_survey
from lvggm.preparation.dataset import Dataset
from lvggm.preparation.patterns import are_counts

_LEVELS = 11  # A scale from 0 to 10.
_WEIGHT = re.compile(r"(?i).*(weights?|wgt|wght)\w{0,3}|(.*[ _.])?wt\w*|.*wt")


def doubts(data: Dataset) -> list[Diagnostic]:
    """Return a warning where a transform or fewer columns may suit the user's question better."""
    table = data.glance()
    if len(table) > 20 and (table.diff().var() < 0.1 * table.var()).mean() > 1 / 2:
        return [diagnose("levels_in_time")]
    if is_survey(table):
        return _survey_weights(table)
    return [diagnose("raw_counts")] * bool(are_counts(table) and (table.skew() > 1).mean() > 1 / 2)


def _survey_weights(table: pd.DataFrame) -> list[Diagnostic]:
    named = table.loc[:, [_WEIGHT.fullmatch(str(name)) is not None for name in table.columns]]
    # Weights average 1, or count people. A body's lies between.
    is_weight = (named.min() >= 0) & ~named.mean().between(2, 300) & (named.nunique() > _LEVELS)
    names = named.columns[is_weight].tolist()
    return [diagnose("survey_weights", names=names)] * bool(names)
