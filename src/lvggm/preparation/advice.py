"""Warn of tables that can be fitted, but probably do not mean what the fit takes them for."""

import re

import numpy as np
import pandas as pd

from lvggm.diagnostics import Diagnostic, diagnose
from lvggm.linalg import Array
from lvggm.preparation.dataset import Dataset
from lvggm.preparation.margins import margins_of
from lvggm.preparation.patterns import are_counts

_LEVELS = 11  # A scale from 0 to 10.
_CODES = {7, 8, 9, 77, 88, 97, 98, 99, -1, -2, -3, -7, -8, -9}
_WEIGHT = re.compile(r"(?i).*(weights?|wgt|wght)\w{0,3}|(.*[ _.])?wt\w*|.*wt")
_SURE = 3.3  # A t statistic.
_GLANCE = 2000  # Rows or columns that show a pattern as well as all would.
_FAR = 6  # Standard deviations. No Gaussian value lies farther out.


def doubts(data: Dataset) -> list[Diagnostic]:
    """Return a warning for each sign that the values need a transform, or are not all variables."""
    columns = data.columns[:: -(-len(data.columns) // _GLANCE)]
    table = pd.DataFrame(
        data.table[:, columns], columns=pd.Index(data.names[columns].tolist(), tupleize_cols=False)
    )
    is_survey = _is_survey(table)
    found = [] if is_survey else _censoring(table)
    if len(table) > 20 and (table.diff().var() / table.var()).median() < 0.1:
        return [*found, diagnose("levels_in_time")]
    if is_survey:
        return _answer_codes(table) + _survey_weights(table)
    return found + [diagnose("raw_counts")] * bool(are_counts(table) and table.skew().median() > 1)


def outliers(data: Dataset, columns: Array) -> list[Diagnostic]:
    """Name those of these `columns` in which one sample outweighs all others.

    Levels and limits are fitted by their order, so they have no such sample.
    """
    values = data.table if len(columns) == data.size else data.table[:, columns]
    mean, counts = np.nanmean(values, axis=0), np.sum(~np.isnan(values), axis=0)
    reach = np.maximum(np.fmax.reduce(values) - mean, mean - np.fmin.reduce(values))
    squares = reach**2 / np.nanvar(values, axis=0, ddof=1)
    far = np.flatnonzero((squares > _FAR**2) & (squares > counts / 10))  # A tenth of the variance.
    if (latent := margins_of(values[:, far], "ties", []) if len(far) else None) is not None:
        far = far[~latent.is_latent]
    names = data.names[columns[far[np.argsort(-squares[far])]]].tolist()
    return [diagnose("outliers", count=len(names), names=names)] * bool(names)


def _is_survey(table: pd.DataFrame) -> bool:
    """Most columns hold a few small whole numbers, and more than a rare count does."""
    head = table.iloc[:_GLANCE]
    if (is_whole := (head.fillna(0) % 1 == 0).all()).mean() <= 0.5:
        return False
    is_small = head.mask(head.isin(_CODES)).max() < _LEVELS
    return bool((is_whole & is_small).mean() > 0.5 and head.nunique().quantile(0.8) <= 10 * _LEVELS)


def _answer_codes(table: pd.DataFrame) -> list[Diagnostic]:
    """Surveys mark a refusal by a number that a gap sets apart from the scale."""
    coded, n_irregular = {}, 0
    for name, column in table.loc[:, table.nunique() <= 2 * _LEVELS].items():
        levels = np.unique(column.dropna())
        scale = levels[levels >= 0]
        scale = scale[scale - scale[:1] == np.arange(len(scale))]
        apart = set(levels) - set(scale)
        is_centred = len(scale) and levels[0] == -scale[-1]  # As a scale from −2 to 2 is.
        if len(scale) > 1 and apart and not is_centred:
            if apart <= _CODES and column.isin(apart).mean() < 0.5:
                coded[name] = apart
            else:
                n_irregular += 1
    if len(coded) <= n_irregular:
        return []
    codes = [f"{code:g}" for code in sorted(set().union(*coded.values()))]
    flags = " ".join(f"--missing={code}" for code in codes)
    return [diagnose("answer_codes", names=list(coded), codes=", ".join(codes), flags=flags)]


def _survey_weights(table: pd.DataFrame) -> list[Diagnostic]:
    named = table.loc[:, [_WEIGHT.fullmatch(str(name)) is not None for name in table.columns]]
    # Weights average 1, or count people. A body's lies between.
    is_weight = (named.min() >= 0) & ~named.mean().between(2, 300) & (named.nunique() > _LEVELS)
    names = named.columns[is_weight].tolist()
    return [diagnose("survey_weights", names=names)] * bool(names)


def _censoring(table: pd.DataFrame) -> list[Diagnostic]:
    """Values under a detection limit are not missing at random."""
    head = table.iloc[:_GLANCE]
    if (shares := head.isna().mean()).mean() < 0.01:
        return []
    varies = shares.nunique() > 1 < head.mean().nunique()
    trend = shares.rank().corr(head.mean().rank()) if varies else 0  # Spearman's correlation.
    if trend < -0.3 and trend**2 * (len(shares) - 2) > _SURE**2 * (1 - trend**2):
        return [diagnose("looks_censored", where="variables of low mean")]
    found = diagnose("looks_censored", where="samples whose other values are low")
    return [found] * _are_low_samples(head)


def _are_low_samples(table: pd.DataFrame) -> bool:
    ranks = table.rank(pct=True)
    own, is_blank = (ranks - ranks.mean()).fillna(0).to_numpy(), table.isna().to_numpy()
    others = own.sum(axis=1, keepdims=True) - own
    # Each sample counts once, since its blanks share its level.
    pulls = np.sum(is_blank * others / np.maximum(others.std(axis=0), 1e-12), axis=1)
    return bool(pulls.sum() < -max(4 * np.linalg.norm(pulls), 0.2 * is_blank.sum()))
