"""A `Result` for other covariates than the fit's: without one of them, or with new levels."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from lvggm.diagnostics import Diagnostic, diagnose
from lvggm.fitting import applying
from lvggm.fitting.result import Result
from lvggm.linalg import Array
from lvggm.preparation.covariates import Coding

_FEWEST = 5  # Samples, from which a new level's effect is estimated.
_ROUNDS = 4  # Of EM, where values are missing or latent.


def unadjusted_for(result: Result, name: str | None) -> Result:
    """Leave a category's effect in the samples, by taking each to be midway between its levels."""
    if name is None:
        return result
    coding, columns = dict(result.recipe.covariates), _columns(result.recipe.covariates, name)
    count = len(coding.pop(name) or [])

    def changed(location: Array, slopes: Array, _: bool) -> tuple[Array, Array]:
        return location + slopes[:, columns].sum(axis=1) / count, np.delete(slopes, columns, 1)

    return _with_effects(result, coding, changed)


def with_new_levels(
    result: Result, table: Array, covariates: pd.DataFrame, found: list[Diagnostic]
) -> Result:
    """Give each level that the fit did not see, such as a new batch, its samples' mean effect."""
    added: list[tuple[str, str]] = []
    for name in (one for one in result.recipe.covariates if one in covariates):
        if (levels := result.recipe.covariates[name]) is None:
            continue
        labels = covariates[name].astype(str)
        if not (new := sorted(set(labels) - set(levels))):
            continue
        if (counts := labels.value_counts()[new]).min() < _FEWEST:
            raise ValueError(
                f"The covariate {name!r} has a level that the fit did not see: {counts.idxmin()!r}."
                f" It takes {_FEWEST} samples to estimate its effect, and there are {counts.min()}."
            )
        found.append(diagnose("new_levels", name=name, levels=new))
        result = _with_levels(result, name, new)
        added += [(name, level) for level in new]
    for name, level in added * _ROUNDS:
        rows = (covariates[name].astype(str) == level).to_numpy()
        result = _centred(result, name, level, table[rows], covariates[rows])
    return result


def _with_levels(result: Result, name: str, new: list[str]) -> Result:
    coding = dict(result.recipe.covariates)
    end, coding[name] = _columns(coding, name).stop, [*(coding[name] or []), *new]

    def changed(location: Array, slopes: Array, _: bool) -> tuple[Array, Array]:
        return location, np.insert(slopes, [end] * len(new), 0, axis=1)

    return _with_effects(result, coding, changed)


def _centred(result: Result, name: str, level: str, table: Array, known: pd.DataFrame) -> Result:
    coding, latent_scale = result.recipe.covariates, result.recipe.latent_scale
    place = _columns(coding, name).start + (coding[name] or []).index(level) - 1
    recorded = pd.DataFrame(applying.standardized(result, table, known)).mean().fillna(0)
    means = {False: recorded.to_numpy() * result.scale}
    if latent_scale is not None:
        latent = applying.latent_values(result, table, known).mean(axis=0)
        means[True] = latent[latent_scale.kept] * latent_scale.scale

    def changed(location: Array, slopes: Array, is_latent: bool) -> tuple[Array, Array]:
        return location, slopes + np.outer(means[is_latent], np.arange(slopes.shape[1]) == place)

    return _with_effects(result, coding, changed)


def _columns(coding: Coding, name: str) -> range:
    """Return the columns of the slopes that belong to a covariate."""
    widths = [1 if levels is None else len(levels) - 1 for levels in coding.values()]
    place = list(coding).index(name)
    return range(sum(widths[:place]), sum(widths[: place + 1]))


def _with_effects(
    result: Result, coding: Coding, changed: Callable[[Array, Array, bool], tuple[Array, Array]]
) -> Result:
    """Change the location and the slopes of the recorded values, and those of the latent ones."""
    location, slopes = changed(result.location, result.recipe.slopes, False)
    if (latent := result.recipe.latent_scale) is not None:
        own = changed(latent.location, latent.slopes, True)
        latent = latent._replace(location=own[0], slopes=own[1])
    recipe = replace(result.recipe, covariates=coding, slopes=slopes, latent_scale=latent)
    return replace(result, location=location, recipe=recipe, stored_structure=result.structure)
