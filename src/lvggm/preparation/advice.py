"""Warn of tables that can be fitted, but probably do not mean what the fit takes them for."""

import re

import numpy as np
import pandas as pd

from lvggm.io.remarks import Remarks
from lvggm.linalg import Array
from lvggm.phrases import some
from lvggm.preparation.compositions import CLOSED

_LEVELS = 11  # A scale from 0 to 10.
_CODES = {7, 8, 9, 77, 88, 97, 98, 99, -1, -2, -3, -7, -8, -9}
_WEIGHT = re.compile(r"(?i).*(weights?|wgt|wght)\w{0,3}|(.*[ _.])?wt\w*|.*wt")
_SURE = 3.3  # A t statistic.
_GLANCE = 2000  # Rows or columns that show a pattern as well as all would.


def are_counts(table: pd.DataFrame) -> bool:
    values = table.fillna(0).to_numpy()
    return bool((values >= 0).all() and (values % 1 == 0).all())


def warn_if_untransformed(table: pd.DataFrame, remarks: Remarks) -> None:
    """Point out data that is far from independent Gaussian samples."""
    if len(table) > 20 and (table.diff().var() / table.var()).median() < 0.1:
        remarks.warnings.append(
            "Each sample is close to the one before, as prices are. If these are prices, "
            "use --transform log-returns."
        )
    elif are_counts(table) and table.skew().median() > 1 and not _is_survey(table):
        remarks.warnings.append(
            "The values look like counts, which are far from Gaussian. Consider --transform clr "
            "for compositions such as taxa, or else --transform log or rank."
        )
    elif _is_survey(table):
        _warn_of_codes(table, remarks)
        _warn_of_weights(table, remarks)


def warn_of_shares(table: pd.DataFrame, remarks: Remarks) -> None:
    if table.shape[1] > 2 and table.sum(axis=1).std() < CLOSED * np.linalg.norm(table.std()):
        remarks.warnings.append(
            "Every sample has the same sum, which ties the variables together. If these are "
            "shares of a total, transform them by clr."
        )


def warn_if_scaled(means: Array, variances: Array, remarks: Remarks) -> None:
    """Scaling leaves a variance of 1, and less where it clips, as it does a rare cell's markers."""
    if 0.8 < np.quantile(variances, 0.9) < 1.05 and np.quantile(np.abs(means), 0.9) < 0.05:
        remarks.warnings.append(
            "The variables are scaled to one variance, so --top chose among them by accident, "
            "and drops first those whose extremes were clipped, such as marker genes. Give the "
            "values before scaling; in AnnData they are often in --sheet raw."
        )


def _is_survey(table: pd.DataFrame) -> bool:
    """Most columns hold a few small whole numbers, and more than a rare count does."""
    head = table.iloc[:_GLANCE, :_GLANCE]
    is_whole = (head.fillna(0) % 1 == 0).all()
    is_small = head.mask(head.isin(_CODES)).max() < _LEVELS
    return bool((is_whole & is_small).mean() > 0.5 and head.nunique().quantile(0.8) <= 10 * _LEVELS)


def _warn_of_codes(table: pd.DataFrame, remarks: Remarks) -> None:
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
    if len(coded) > n_irregular:
        codes = [f"{code:g}" for code in sorted(set().union(*coded.values()))]
        remarks.warnings.append(
            f"These values lie apart from the scale in {some(list(coded))}, and look like codes "
            f"for no answer: {', '.join(codes)}. They were fitted as answers. If they are codes, "
            f"pass {' '.join(f'--missing={code}' for code in codes)}, which holds for all columns."
        )


def _warn_of_weights(table: pd.DataFrame, remarks: Remarks) -> None:
    named = table.loc[:, [_WEIGHT.fullmatch(name) is not None for name in table.columns]]
    # Weights average 1, or count people. A body's lies between.
    is_weight = (named.min() >= 0) & ~named.mean().between(2, 300) & (named.nunique() > _LEVELS)
    if is_weight.any():
        remarks.warnings.append(
            f"These columns look like survey weights: {some(named.columns[is_weight].tolist())}. "
            "They were fitted as variables, and the samples are not weighted. Leave them out "
            "with --drop."
        )


def warn_if_censored(table: pd.DataFrame, remarks: Remarks) -> None:
    """Values under a detection limit are not missing at random."""
    head = table.iloc[:_GLANCE, :: 1 + table.shape[1] // _GLANCE]
    shares = head.isna().mean()
    if shares.mean() < 0.01 or _is_survey(head):
        return
    varies = shares.nunique() > 1 < head.mean().nunique()
    trend = shares.rank().corr(head.mean().rank()) if varies else 0  # Spearman's correlation.
    if trend < -0.3 and trend**2 * (len(shares) - 2) > _SURE**2 * (1 - trend**2):
        sign = "lie mostly in variables of low mean"
    elif _are_low_samples(head):
        sign = "lie mostly in samples whose other values are low"
    else:
        return
    remarks.warnings.append(
        f"The blanks {sign}, so they look censored, but were taken as missing at random. If "
        "they are values under a detection limit, pass --censored (for a joined table, the word "
        "censored after its name)."
    )


def _are_low_samples(table: pd.DataFrame) -> bool:
    ranks = table.rank(pct=True)
    own, is_blank = (ranks - ranks.mean()).fillna(0).to_numpy(), table.isna().to_numpy()
    others = own.sum(axis=1, keepdims=True) - own
    # Each sample counts once, since its blanks share its level.
    pulls = np.sum(is_blank * others / np.maximum(others.std(axis=0), 1e-12), axis=1)
    return bool(pulls.sum() < -max(4 * np.linalg.norm(pulls), 0.2 * is_blank.sum()))


def warn_of_outliers(table: pd.DataFrame, remarks: Remarks) -> None:
    """One extreme sample outweighs all others in a variable's correlations."""
    squares = ((table - table.mean()) / table.std()).pow(2).max()
    # Beyond what a Gaussian gives, and at least a tenth of the variable's variance.
    extreme = squares[(squares > 6**2) & (squares > table.count() / 10)]
    if len(extreme):
        remarks.warnings.append(
            f"A value lies over 6 standard deviations from the mean in {len(extreme)} of the "
            f"variables: {some(extreme.sort_values(ascending=False).index.tolist())}. Such values "
            "distort the weights, and cost the tests power. Consider --transform rank."
        )
