"""From a table as it was read to one that can be fitted."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtri

from lvggm.command.remarks import Remarks, some
from lvggm.core.covariance import nearest_covariance
from lvggm.inference.samples.causes import is_covariance
from lvggm.linalg import Array


def prepare_samples(
    table: pd.DataFrame,
    transforms: Sequence[str],
    top: int | None,
    remarks: Remarks,
    subjects: Array | None = None,
) -> pd.DataFrame:
    """Return what can be fitted. Its index holds the samples' places, since names may repeat."""
    if _is_covariance(table):
        raise ValueError(
            "This is a covariance or correlation matrix, not samples. Pass --covariance "
            "--n-samples N, with the number of samples behind it."
        )
    names = table.index
    table = _usable(table.reset_index(drop=True), names, remarks)
    _warn_of_scales(table.set_axis(names[table.index]), remarks)
    if not set(transforms) - {"none"}:
        _advise(table, remarks)
    spread = None
    for name in transforms:
        if name == "rank":  # It makes all variances equal, so the choice by variance comes first.
            table = _most_variable(table, table.var(), top, remarks)
            spread = table.std()
        table = _usable(_transform(table, name, names, subjects, remarks), names, remarks)
    table = _usable(_most_variable(table, table.var(), top, remarks), names, remarks)
    if [name for name in transforms if name not in ("none", "rank")][-1:] == ["clr"]:
        # Ranks and a choice of variables both spoil the zero sum by which the fit knows log-ratios.
        table = table if spread is None else table * spread[table.columns]
        table = table.sub(table.mean(axis=1), axis=0)
    if "rank" not in transforms:
        _warn_of_outliers(table, remarks)
    if holes := int(table.isna().to_numpy().sum()):
        remarks.notes.append(
            f"{holes} values ({holes / table.size:.1%}) are missing. They are estimated under the "
            "model, by EM."
        )
    return table


def warn_of_shared_names(names: pd.Index, remarks: Remarks) -> None:
    shared = names[names.duplicated()].unique().tolist()
    remarks.warnings.append(
        f"Some samples share a name, and all are kept: {some(shared)}. "
        "If they are repeated measures of one subject, name that column with --subject."
    )


def prepare_covariance(table: pd.DataFrame, top: int | None, remarks: Remarks) -> pd.DataFrame:
    table = _square(table, "covariance")
    variances = pd.Series(np.diag(table), table.columns)
    if (variances < 0).any():
        raise ValueError(f"The covariance gives {variances.idxmin()!r} a negative variance.")
    remarks.drop(table.columns[variances == 0].tolist(), "constant", "constant variables")
    table = _most_variable(table.loc[:, variances > 0], variances[variances > 0], top, remarks)
    table = table.loc[table.columns]
    matrix, scale = table.to_numpy(), np.sqrt(np.diag(table))
    if np.abs((matrix - matrix.T) / np.outer(scale, scale)).max(initial=0) > 1e-3:
        raise ValueError("The covariance is not symmetric. For samples, leave out --covariance.")
    repaired = nearest_covariance((matrix + matrix.T) / 2)
    change = np.abs((repaired - matrix) / np.outer(scale, scale)).max(initial=0)
    if change > 0.1:
        raise ValueError(
            f"The covariance is far from positive semidefinite: a repair would move a correlation "
            f"by {change:.2f}. Give the samples instead."
        )
    if change > 1e-6:
        remarks.warnings.append(
            f"The covariance was slightly indefinite. Its repair moved no correlation by more "
            f"than {change:.1g}."
        )
    return pd.DataFrame(repaired, table.index, table.columns)


def match_sparse(known: pd.DataFrame, names: pd.Index, remarks: Remarks) -> Array:
    """Return the known S in the order of the data's variables."""
    known = _square(known, "--sparse matrix")
    if len(absent := names.difference(known.columns)):
        raise ValueError(
            f"The --sparse matrix lacks {some(absent.tolist())}. It is matched by name, so give "
            "it the data's names as its header."
        )
    if extra := len(known) - len(names):
        remarks.warnings.append(f"{extra} variables of the --sparse matrix are not in the fit.")
    return known.loc[names, names].to_numpy()


def _square(table: pd.DataFrame, what: str) -> pd.DataFrame:
    """Give rows and columns the same names, in the same order."""
    if len(table) != table.shape[1]:
        raise ValueError(f"The {what} must be square, not {len(table)} × {table.shape[1]}.")
    if table.isna().any(axis=None):
        raise ValueError(
            f"The {what} has empty cells. Give a whole triangle, and write zeros as 0."
        )
    if set(table.index) == set(table.columns):
        return table.loc[table.columns]
    numbers = [str(number + 1) for number in range(len(table))]
    if table.columns.tolist() == [f"V{number}" for number in numbers] and [*table.index] != numbers:
        return table.set_axis(table.index, axis=1)
    if table.index.tolist() not in (numbers, ["0", *numbers[:-1]]):
        odd = table.index.difference(table.columns).tolist()
        raise ValueError(f"The {what} has rows that name no column: {some(odd)}. Mend the names.")
    return table.set_axis(table.columns)


def _usable(table: pd.DataFrame, names: pd.Index, remarks: Remarks) -> pd.DataFrame:
    is_empty = table.isna().all(axis=1)
    remarks.drop(names[table.index[is_empty]].tolist(), "empty_samples", "samples without values")
    table = table[~is_empty]
    if len(table) < 3:
        raise ValueError(f"A fit needs at least 3 samples, and the table has {len(table)}.")
    is_scarce = table.count() < 3
    remarks.drop(table.columns[is_scarce].tolist(), "empty", "variables with under 3 values")
    is_constant = ~is_scarce & (table.max() - table.min() <= 1e-14 * table.abs().max())
    remarks.drop(table.columns[is_constant].tolist(), "constant", "constant variables")
    table = table.loc[:, ~(is_scarce | is_constant)]
    if table.shape[1] < 2:
        raise ValueError(
            f"A network needs at least 2 variables that vary, and the table has {table.shape[1]}. "
            "If its columns were not recognised, set --separator or --decimal."
        )
    return table


def _most_variable(
    table: pd.DataFrame, variances: pd.Series, top: int | None, remarks: Remarks
) -> pd.DataFrame:
    if top is None or top >= table.shape[1]:
        return table
    remarks.notes.append(f"Kept the {top} of {table.shape[1]} variables with most variance.")
    is_kept = variances.rank(method="first", ascending=False) <= top
    remarks.dropped.setdefault("top", []).extend(table.columns[~is_kept])
    return table.loc[:, is_kept]


def _transform(
    table: pd.DataFrame, name: str, names: pd.Index, subjects: Array | None, remarks: Remarks
) -> pd.DataFrame:
    if name == "none":
        return table
    if name == "rank":
        remarks.notes.append("Replaced each variable by the normal scores of its ranks.")
        return ndtri(table.rank() / (table.count() + 1))
    is_illegal = table <= 0 if name == "log-returns" else table < 0
    if is_illegal.any(axis=None):
        row, column = np.argwhere(is_illegal.to_numpy())[0]
        raise ValueError(
            f"--transform {name} takes logarithms, but {table.columns[column]!r} is "
            f"{table.iloc[row, column]:g} in sample {names[table.index[row]]!r}. If the values are "
            "logarithms already, leave it out; or use --transform rank."
        )
    offset, zeros = 0.0, int((table == 0).to_numpy().sum())
    if zeros:
        offset = 1 if _are_counts(table) else table[table > 0].min(axis=None) / 2
        remarks.notes.append(f"{zeros} values are zero, so {offset:g} was added to every value.")
    logs = np.log(table + offset)
    if name == "log-returns":
        remarks.notes.append("Took the change in the logarithm from each sample to the next.")
        series = logs.groupby(np.zeros(len(logs)) if subjects is None else subjects[logs.index])
        return series.diff()[series.cumcount() > 0]
    remarks.notes.append("Took centred log-ratios." if name == "clr" else "Took logarithms.")
    return logs.sub(logs.mean(axis=1), axis=0) if name == "clr" else logs


def _are_counts(table: pd.DataFrame) -> bool:
    values = table.fillna(0).to_numpy()
    return bool((values >= 0).all() and (values % 1 == 0).all())


def _advise(table: pd.DataFrame, remarks: Remarks) -> None:
    """Point out data that is far from independent Gaussian samples."""
    if len(table) > 20 and (table.diff().var() / table.var()).median() < 0.1:
        remarks.warnings.append(
            "Each sample is close to the one before, as prices are. If these are prices, "
            "use --transform log-returns."
        )
    elif _are_counts(table) and table.skew().median() > 1:
        remarks.warnings.append(
            "The values look like counts, which are far from Gaussian. Consider --transform clr "
            "for compositions such as taxa, or else --transform log or rank."
        )


def _warn_of_outliers(table: pd.DataFrame, remarks: Remarks) -> None:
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


def _is_covariance(table: pd.DataFrame) -> bool:
    """One triangle may be blank."""
    if len(table) != table.shape[1]:
        return False
    values = table.to_numpy()
    return is_covariance(np.where(np.isnan(values), values.T, values))


def _warn_of_scales(table: pd.DataFrame, remarks: Remarks) -> None:
    """A total or a length among the samples, or an id among the variables, stands out by size."""
    for kind, values, names, factor in [
        ("samples", table.to_numpy()[:, :: 1 + table.shape[1] // 2000], table.index, 8),
        ("variables", table.to_numpy()[:: 1 + len(table) // 2000].T, table.columns, 100),
    ]:
        sizes = np.ma.masked_invalid(np.abs(values)).mean(axis=1).filled(0)
        # The limit lies beyond the spread of the rest, which is wide among genes or units.
        low, high = np.percentile(sizes, [10, 80], method="nearest")
        limit = high * max(factor, (high / low) ** 3 if low else np.inf)
        if min(table.shape) > 4 and len(odd := names[sizes > limit]):
            remarks.warnings.append(
                f"These {kind} are on a wholly different scale: {some(odd.tolist())}. "
                "If they are no measurements, leave them out with --drop."
            )
