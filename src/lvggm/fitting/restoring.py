"""Undo the preparation: give a fit of standardised samples the data's columns and units."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from lvggm.diagnostics import diagnose
from lvggm.fitting.result import Result
from lvggm.linalg import Array
from lvggm.linalg.gram import squared_norms
from lvggm.network.samples import directions
from lvggm.preparation.covariates import coding_of
from lvggm.preparation.margins import LatentScale
from lvggm.preparation.prepare import Prepared
from lvggm.preparation.ranges import ranges_of

_COPY = 0.99  # The partial correlation of near-duplicates.


class Moments(NamedTuple):
    """What EM found of the latent variables: by how much their `location` and `slopes` exceed those
    of the first guess, their standard deviation over its, and their cavity variance."""

    location: Array
    slopes: Array
    scale: Array
    cavity: Array


def restored(prepared: Prepared, fit: Result, moments: Moments | None = None) -> Result:
    """The columns that were set aside get no edge and no loading."""
    data, kept, adjusted = prepared.data, prepared.kept, prepared.adjusted
    placed = sp.eye_array(data.size, format="csr")[:, kept]
    is_aside = np.isin(np.arange(data.size), kept, invert=True)
    is_plain = np.ones(len(kept), bool) if prepared.margins is None else ~prepared.margins.is_latent
    scale = prepared.scale.copy()
    scale[kept[is_plain]] = fit.scale[is_plain]
    moved = fit.location - adjusted.location if moments is None else moments.location

    # Latent variables have no units, so they are reported with those of their recorded columns.
    stretch = np.where(is_plain, 1.0, 1 if moments is None else moments.scale)
    # Centring on a sample's total takes from each variable's variance, so the model's counts.
    if fit.shift is not None or moments is not None:
        least = np.sqrt(squared_norms(fit.loadings) + 1 / fit.sparse.diagonal())
        is_open = ~is_plain | (False if fit.shift is None else fit.shift.any(axis=1))
        stretch = np.where(is_open, np.maximum(stretch, least), stretch)
        scale[kept[is_plain]] *= stretch[is_plain]
    stretched, unscale = placed @ sp.diags_array(stretch), sp.diags_array(1 / scale)
    sparse = stretched @ fit.sparse @ stretched.T + sp.diags_array(1.0 * is_aside)
    sparse = unscale @ sparse @ unscale
    loadings = placed @ (fit.loadings / stretch[:, None])
    signs = np.sign(loadings[np.abs(loadings).argmax(axis=0), np.arange(fit.rank)])

    found = [*prepared.diagnostics, *prepared.listed[1], *fit.diagnostics]
    is_copy = (np.abs(fit.tested("partial_correlation")) > _COPY) & (fit.tested("p_value") < 1e-10)
    if is_copy.any():
        found.append(
            diagnose("twin_edges", pairs=data.names[kept[fit.test_pairs[is_copy][:5]]].tolist())
        )
    design = {"subjects": data.subjects is not None, "times": data.times is not None}
    design["serial"] = adjusted.samples is not adjusted.plain
    recipe = replace(
        data.recipe,
        covariates=coding_of(data.covariates),
        slopes=prepared.slopes,
        design=[name for name, is_given in design.items() if is_given],
        latent_scale=_latent_scale(prepared, moments, stretch),
        ranges=np.empty(0) if data.is_covariance else ranges_of(data.table),
    )
    intervals, shift = fit.centrality_intervals, fit.shift
    return replace(
        fit,
        location=prepared.location + placed @ (is_plain * moved),
        scale=scale,
        sparse=sp.csr_array((sparse + sparse.T) / 2),
        factor=stretched @ fit.factor * signs / scale[:, None],
        loadings=loadings * signs,
        spectrum=np.r_[fit.spectrum, np.zeros(is_aside.sum())],
        n_iter=max(fit.n_iter, 1),
        heywood=kept[fit.heywood],
        test_pairs=kept[fit.test_pairs],
        lagged_pairs=kept[fit.lagged_pairs],
        rival_pairs=kept[fit.rival_pairs],
        centrality_intervals=placed @ intervals if len(intervals) else intervals,
        predictability=placed @ shares if len(shares := fit.predictability) else shares,
        shift=None if shift is None else directions(placed @ (shift * fit.scale[:, None]), scale),
        diagnostics=tuple(found),
        names=data.names,
        has_text_names=data.has_text_names,
        recipe=recipe,
        options=prepared.options,
        listed_pairs=prepared.listed[0].pairs,
        listed_status=prepared.listed[0].status,
    )


def _latent_scale(
    prepared: Prepared, moments: Moments | None, stretch: Array
) -> LatentScale | None:
    if prepared.margins is None:
        return None
    adjusted, size = prepared.adjusted, len(prepared.kept)
    more = moments or Moments(np.zeros(size), 0 * adjusted.slopes, *np.ones((2, size)))
    slopes = (adjusted.slopes + more.slopes)[:, : len(prepared.units)] / prepared.units
    location = adjusted.location + more.location - slopes @ prepared.centres
    scale, cavity = adjusted.scale * stretch, np.ones(prepared.data.size)
    cavity[prepared.kept] = more.cavity
    return LatentScale(prepared.margins.compact(), prepared.kept, location, scale, slopes, cavity)
