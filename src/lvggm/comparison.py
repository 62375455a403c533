"""Compare the networks of two or more groups."""

import warnings
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lvggm.core.checks import naming
from lvggm.estimator import LatentGraphicalLasso
from lvggm.inference.evidence.fdr import q_values
from lvggm.inference.preparation import causes
from lvggm.inference.preparation import covariates as coded
from lvggm.inference.preparation import times as timing
from lvggm.inference.preparation.labels import as_table, labels
from lvggm.inference.preparation.prepare import Study
from lvggm.inference.studies.differences import Differences
from lvggm.inference.studies.groups import Compared, compare, on_more_variables
from lvggm.inference.studies.totals import Totals
from lvggm.linalg import Array

_FEWEST = 6


@dataclass(frozen=True, eq=False)
class Comparison:
    """`models` has a fitted estimator for each group's label.

    `differences` lists the pairs that differ, most significant first: source, target, p_value,
    q_value and each group's partial correlation, under its label. `centrality` has the same for
    each variable and measure. `tests` has the tests of the whole network, and `p_value` is that of
    the hypothesis that all groups have one network.
    """

    models: dict[Any, LatentGraphicalLasso]
    differences: pd.DataFrame
    p_value: float
    centrality: pd.DataFrame = field(default_factory=pd.DataFrame)
    tests: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Older pickles lack the last two tables, which get their defaults."""
        vars(self).update(vars(Comparison(**state)))


def compare_groups(
    X: Any,
    groups: Any,
    covariates: Any = None,
    subjects: Any = None,
    fdr: float = 0.05,
    *,
    dependence: str = "auto",
    margins: str = "auto",
    times: Any = None,
    n_jobs: int | None = None,
) -> Comparison:
    """Fit each group, and test for every pair that its partial correlation is the same in all.

    Each group has its own means, units, thresholds, effects of covariates and hidden variables.
    In finding its edges it draws on the others, and its own false discovery rate still holds.

    Args:
        X: Samples in rows. Or a dictionary from each group's label to its covariance.
        groups: A label for each sample. With covariances, a dictionary of the numbers of samples.
        covariates, times, dependence, margins, n_jobs: As for `LatentGraphicalLasso`.
        subjects: A label for each sample. Subjects may be repeated in a group, or paired across.
        fdr: The false discovery rate of the differences, and of each group's edges.
    """
    settings: dict[str, Any] = {"fdr": fdr, "dependence": dependence, "margins": margins}
    settings["n_jobs"] = n_jobs
    if isinstance(X, Mapping):
        if covariates is not None or subjects is not None or times is not None:
            raise ValueError(
                "covariates, subjects and times need the samples, not their covariances."
            )
        _check_count(list(X))
        parts = _of_covariances(X, groups, settings)
    else:
        parts = _of_samples(X, groups, covariates, subjects, times, settings)
    models, _, shared, members = zip(*parts.values(), strict=True)
    fdr, _, tol, max_iter = models[0]._limits()
    with models[0]._cores():
        found = compare([one.prepared for one in shared], members, (fdr, tol, max_iter), n_jobs)
        for place, (label, group) in enumerate(parts.items()):
            estimate = found.estimates[place]
            if group.own is not group.shared:
                places, likely = (
                    np.searchsorted(group.own.kept, group.shared.kept),
                    found.suggested[place],
                )
                estimate = on_more_variables(
                    group.own.prepared, places, likely, (fdr, tol, max_iter)
                )
            group.model._publish(group.own, estimate, f"Group {label!r}: ")
    names, groups = models[0]._names[shared[0].kept], list(parts)
    tests = _tests(found, groups)
    return Comparison(
        dict(zip(parts, models, strict=True)),
        _differences(found.differences, names, groups, fdr),
        # A lone difference has to pass at under half the level, which leaves half for the sum.
        float(min(tests.p_value[0], 2 * tests.p_value[1])),
        _centrality(found.totals, names, groups),
        tests,
    )


def _differences(found: Differences, names: Array, groups: list[Any], fdr: float) -> pd.DataFrame:
    chosen = np.argsort(found.p_values, kind="stable")[: np.sum(found.q_values <= fdr)]
    source, target = names[np.array(np.divmod(found.pairs[chosen], len(names)))]
    table = pd.DataFrame({"source": source, "target": target})
    table = table.assign(p_value=found.p_values[chosen], q_value=found.q_values[chosen])
    return _with_groups(table, groups, np.tanh(found.values[chosen]))


def _centrality(found: Totals, names: Array, groups: list[Any]) -> pd.DataFrame:
    measures, p_values = (
        np.repeat(["strength", "expected_influence"], len(names)),
        found.p_values[:-1],
    )
    table = pd.DataFrame({"variable": np.tile(names, 2), "measure": measures, "p_value": p_values})
    table["q_value"] = q_values(p_values, len(p_values))
    table = _with_groups(table, groups, found.values[:-1])
    return table.sort_values("p_value", kind="stable", ignore_index=True)


def _tests(found: Compared, groups: list[Any]) -> pd.DataFrame:
    p_values = {
        "largest difference": found.differences.q_values.min(initial=1),
        "sum of differences": found.totals.faint,
        "total strength": found.totals.p_values[-1],
    }
    values = np.vstack([np.full((2, len(groups)), np.nan), found.totals.values[-1]])
    return _with_groups(pd.DataFrame(p_values.items(), columns=["test", "p_value"]), groups, values)


def _with_groups(table: pd.DataFrame, groups: list[Any], values: Array) -> pd.DataFrame:
    columns = [f"{label}_" if label in table else label for label in groups]
    return pd.concat([table, pd.DataFrame(values, columns=columns)], axis=1)


class _Group(NamedTuple):
    """`own` has the variables that the group's samples tell of, and `shared` those that all do."""

    model: LatentGraphicalLasso
    own: Study
    shared: Study
    subjects: Array | None


Parts = dict[Any, _Group]


def _check_count(groups: list[Any]) -> None:
    if len(groups) < 2:
        raise ValueError(f"A comparison needs two groups or more, and there is only {groups}.")


def _of_covariances(covariances: Mapping[Any, Any], counts: Any, settings: dict[str, Any]) -> Parts:
    if not isinstance(counts, Mapping) or set(counts) != set(covariances):
        raise ValueError("With covariances, groups must map the same labels to numbers of samples.")
    parts: Parts = {}
    for label, covariance in covariances.items():
        model = LatentGraphicalLasso(**settings)
        with naming(f"Group {label!r}"):
            study = model._covariance_study(covariance, counts[label])
            parts[label] = _Group(model, study, study, None)
            if not np.array_equal(model._names, next(iter(parts.values())).model._names):
                raise ValueError(
                    "Its variables differ from the first group's, or their order does."
                )
    return parts


def _of_samples(
    X: Any, groups: Any, covariates: Any, subjects: Any, times: Any, settings: dict[str, Any]
) -> Parts:
    whole = LatentGraphicalLasso(**settings)
    table = whole._checked(X := as_table(X))
    codes, names = _coded(X, groups)
    known = coded.checked(covariates, X)
    for name, column in known.items():
        if column.groupby(codes).nunique().max() == 1:
            raise ValueError(
                f"The covariate {name!r} is the same as the group: it does not vary within any. "
                "Each group has its own means already, so leave it out."
            )
    people = None if subjects is None else pd.factorize(labels(subjects, X, "subjects"))[0]
    times = None if times is None else timing.checked(times, X)
    totals, absent, parts = causes.sums(table), causes.absent(table, codes), Parts()
    _warn_of_absence(whole._names, is_lacking := np.asarray(absent.any(axis=0)))
    for code, label in enumerate(names):
        rows, model = np.flatnonzero(codes == code), copy(whole)
        members = None if people is None else people[rows]
        with naming(f"Group {label!r}"):
            given = (
                table[rows],
                known.iloc[rows],
                members,
                None if times is None else times[rows],
                totals,
            )
            own = shared = model._study(*given, absent[code])
            if is_lacking[own.kept].any():
                shared = model._study(*given, is_lacking)
        parts[label] = _Group(model, own, shared, None if members is None else members[shared.rows])
        if members is not None and len(set(members)) == 1:
            warnings.warn(
                f"Group {label!r} is a single subject, so a difference describes that subject and "
                "not a population.",
                stacklevel=3,
            )
    return parts


def _coded(X: Any, groups: Any) -> tuple[Array, list[Any]]:
    codes, names = pd.factorize(labels(groups, X, "groups"), sort=True)
    _check_count(names.tolist())
    for code, label in enumerate(names.tolist()):
        if len(rows := np.flatnonzero(codes == code)) < _FEWEST:
            shown = (X.index[rows] if isinstance(X, pd.DataFrame) else rows).tolist()
            raise ValueError(
                f"Group {label!r}: It has {len(rows)} samples, {shown}, and needs {_FEWEST}. Mend "
                "their label, or leave them out."
            )
    return codes, names.tolist()


def _warn_of_absence(names: Array, is_lacking: Array) -> None:
    more = " and more" * int(is_lacking.sum() > 10)
    text = (
        f"{is_lacking.sum()} of the {len(names)} variables are absent from a group, or all but "
        f"constant in it: {names[is_lacking][:10].tolist()}{more}."
    )
    if np.sum(~is_lacking) < 2:
        raise ValueError(f"{text} That leaves no pair to compare. Compare fewer groups at a time.")
    if is_lacking.any():
        ending = "They are not compared, and have edges only in the groups where they vary."
        warnings.warn(f"{text} {ending}", stacklevel=4)
