"""Compare the networks of two or more groups."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lvggm.core.checks import naming
from lvggm.estimator import LatentGraphicalLasso
from lvggm.inference.samples import causes
from lvggm.inference.samples import covariates as coded
from lvggm.inference.samples.labels import labels
from lvggm.inference.samples.study import Study
from lvggm.inference.studies.groups import compare
from lvggm.linalg import Array
from lvggm.linalg.threads import one_pool

_FEWEST = 6


@dataclass(frozen=True, eq=False)
class Comparison:
    """`models` has a fitted estimator for each group's label.

    `differences` lists the pairs that differ, most significant first: source, target, p_value,
    q_value and each group's partial correlation, under its label. `p_value` is that of the
    hypothesis that all groups have one network.
    """

    models: dict[Any, LatentGraphicalLasso]
    differences: pd.DataFrame
    p_value: float


def compare_groups(
    X: Any,
    groups: Any,
    covariates: Any = None,
    subjects: Any = None,
    fdr: float = 0.05,
    *,
    dependence: str = "auto",
    margins: str = "auto",
) -> Comparison:
    """Fit each group, and test for every pair that its partial correlation is the same in all.

    Each group has its own means, units, thresholds, effects of covariates and hidden variables.
    In finding its edges it draws on the others, and its own false discovery rate still holds.

    Args:
        X: Samples in rows. Or a dictionary from each group's label to its covariance.
        groups: A label for each sample. With covariances, a dictionary of the numbers of samples.
        covariates, dependence, margins: As for `LatentGraphicalLasso`.
        subjects: A label for each sample. Subjects may be repeated in a group, or paired across.
        fdr: The false discovery rate of the differences, and of each group's edges.
    """
    settings: dict[str, Any] = {"fdr": fdr, "dependence": dependence, "margins": margins}
    if isinstance(X, Mapping):
        if covariates is not None or subjects is not None:
            raise ValueError("covariates and subjects need the samples, not their covariances.")
        parts = _of_covariances(X, groups, settings)
    else:
        parts = _of_samples(X, groups, covariates, subjects, settings)
    if len(parts) < 2:
        raise ValueError(f"A comparison needs two groups or more, and there is only {list(parts)}.")
    models, studies, members = zip(*parts.values(), strict=True)
    fdr, _, tol, max_iter = models[0]._limits()
    with one_pool(models[0].n_features_in_):
        estimates, found = compare([one.prepared for one in studies], members, fdr, tol, max_iter)
    for label, model, study, estimate in zip(parts, models, studies, estimates, strict=True):
        model._publish(study, estimate, f"Group {label!r}: ")
    chosen = np.argsort(found.p_values, kind="stable")[: np.sum(found.q_values <= fdr)]
    names = models[0]._names[studies[0].kept]
    source, target = names[np.array(np.divmod(found.pairs[chosen], len(names)))]
    table = pd.DataFrame({"source": source, "target": target})
    table = table.assign(p_value=found.p_values[chosen], q_value=found.q_values[chosen])
    for label, column in zip(parts, found.estimates[chosen].T, strict=True):
        table[f"{label}_" if label in table else label] = column
    return Comparison(dict(zip(parts, models, strict=True)), table, found.overall)


Parts = dict[Any, tuple[LatentGraphicalLasso, Study, Array | None]]


def _of_covariances(covariances: Mapping[Any, Any], counts: Any, settings: dict[str, Any]) -> Parts:
    if not isinstance(counts, Mapping) or set(counts) != set(covariances):
        raise ValueError("With covariances, groups must map the same labels to numbers of samples.")
    parts: Parts = {}
    for label, covariance in covariances.items():
        model = LatentGraphicalLasso(**settings)
        with naming(f"Group {label!r}"):
            parts[label] = model, model._covariance_study(covariance, counts[label]), None
            if not np.array_equal(model._names, next(iter(parts.values()))[0]._names):
                raise ValueError(
                    "Its variables differ from the first group's, or their order does."
                )
    return parts


def _of_samples(
    X: Any, groups: Any, covariates: Any, subjects: Any, settings: dict[str, Any]
) -> Parts:
    table = LatentGraphicalLasso()._checked(X)
    codes, names = pd.factorize(labels(groups, X, "groups"), sort=True)
    known = coded.checked(covariates, X)
    for name, column in known.items():
        if column.groupby(codes).nunique().max() == 1:
            raise ValueError(
                f"The covariate {name!r} is the same as the group: it does not vary within any. "
                "Each group has its own means already, so leave it out."
            )
    people = None if subjects is None else pd.factorize(labels(subjects, X, "subjects"))[0]
    totals, parts = causes.sums(table), Parts()
    for code, label in enumerate(names.tolist()):
        rows, model = np.flatnonzero(codes == code), LatentGraphicalLasso(**settings)
        with naming(f"Group {label!r}"):
            if len(rows) < _FEWEST:
                raise ValueError(f"It has {len(rows)} samples, and needs {_FEWEST}. Leave it out.")
            own = model._checked(X.iloc[rows] if isinstance(X, pd.DataFrame) else table[rows])
            members = None if people is None else people[rows]
            study = model._study(own, known.iloc[rows], members, totals)
        is_single = members is not None and len(set(members[study.rows])) == len(study.rows)
        parts[label] = (
            model,
            study,
            members[study.rows] if members is not None and is_single else None,
        )
    return parts
