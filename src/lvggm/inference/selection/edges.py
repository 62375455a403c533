"""Choose the edges by all the evidence, once the rank is known.

Where the model fits, a stepwise search proposes them. Where it leaves further factors, many sets of
edges fit about equally badly and accidents would decide. Then the ridge leads: the tests only say
how many pairs pass, the model is refitted with so many of the first, and that is repeated.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lvggm.inference.evidence import pairs, weighing
from lvggm.inference.evidence.pairs import Tests
from lvggm.inference.evidence.ridge import Ridge
from lvggm.inference.evidence.scanning import CONTENDERS, MOST_TESTS
from lvggm.inference.evidence.statistic import Residuals
from lvggm.inference.evidence.strata import Strata, by_likeness
from lvggm.inference.evidence.weighing import Evidence
from lvggm.inference.knowledge import FORBIDDEN, LIKELY, REQUIRED
from lvggm.inference.model.network import is_among
from lvggm.inference.selection.stepwise import CurrentFit, Search
from lvggm.inference.selection.working import WorkingResponse
from lvggm.linalg import Array

_ROUNDS = 2  # After so many, the count hardly depends on how many pairs the first fit had.


class Network(NamedTuple):
    """The model's edges are the pairs of `evidence` whose q-value passes."""

    fit: CurrentFit
    evidence: Evidence
    is_led: bool  # By the ridge.


def chosen(
    response: WorkingResponse, start: CurrentFit, suggested: Strata, ridge: Ridge, misfit: float
) -> Network:
    """Propose edges, test all pairs under that model, and fit those that pass."""
    latent, size = response.latent, start.model.size
    is_led = not (weighing.fits(misfit) or latent.known.is_whole)
    # Merely to count the edges, the working values do as well as the latent ones.
    search = replace(response.working, fdr=latent.fdr) if is_led else latent
    fit, hidden = start, search.hidden(start)
    if is_led:
        fit = search.refit(search.start(), np.empty(0, int), hidden)
    strata = by_likeness(fit.model, response.working.samples, len(start.model.edges) > 0)
    strata = strata.under(suggested).split_by(latent.known.having(LIKELY))

    def weighed(fit: CurrentFit, least: int = 0) -> tuple[Evidence, Array, float]:
        scales, evidence = _survey(search, fit, strata, least)
        # A model that lacks many edges lets far too many pairs pass, so few may join its own.
        passing = evidence.tests.pairs[evidence.q_values <= search.fdr]
        most = np.isin(fit.model.edges, passing).sum() + size
        evidence.q_values[most:] = np.maximum(evidence.q_values[most:], 1 / 2)
        if not latent.known.is_whole:
            evidence = weighing.with_ridge(evidence, ridge, misfit, most)
        is_edge = search.allowed(evidence.tests.pairs, evidence.q_values <= search.fdr)
        return evidence, np.sort(evidence.tests.pairs[is_edge]), scales.dispersion

    if is_led:
        first = ridge.leading(size)
        edges = pairs.union(first[search.allowed(first)], search.known.having(REQUIRED))
        fit = search.refit(fit, edges, hidden)
        for _ in range(_ROUNDS):
            fit = search.refit(fit, weighed(fit)[1], hidden)
    else:
        fit = _stepwise(search, response.on_latent_scale(start), strata)
    evidence, edges, dispersion = weighed(fit := search.polish(fit, fit.model.edges), MOST_TESTS)
    if is_led:
        fit = response.on_latent_scale(search.polish(fit, edges))._replace(is_settled=True)
    if is_led or not np.array_equal(edges, fit.model.edges):
        fit = latent.polish(fit, edges)
    # The model's own tests replace those of the search, so that each row describes one fit.
    shown = is_among(evidence.tests.pairs, edges)
    shown[:MOST_TESTS] = True
    tests = pairs.test(latent.residuals(fit), evidence.tests.pairs[shown]).widened(dispersion)
    evidence = Evidence(tests, evidence.log_odds[shown], evidence.q_values[shown])
    return Network(fit, evidence, is_led)


def _survey(
    search: Search, fit: CurrentFit, strata: Strata, least: int = 0
) -> tuple[weighing.Scales, Evidence]:
    barred = [*fit.barred, *search.known.having(FORBIDDEN)]
    count = max(_n_contenders(fit), least)
    return weighing.survey(search.residuals(fit), strata, barred, count, search.scanner)


def _n_contenders(fit: CurrentFit) -> int:
    return CONTENDERS * fit.model.size + len(fit.model.edges)


def _stepwise(search: Search, fit: CurrentFit, strata: Strata) -> CurrentFit:
    """Learn where edges are likely, and select among the best pairs by their q-values."""
    scales, evidence = _survey(search, fit, strata)
    contenders = pairs.union(evidence.tests.pairs[: _n_contenders(fit)], fit.model.edges)

    def judge(residuals: Residuals) -> tuple[Tests, Array]:
        found = scales.weigh(pairs.test(residuals, contenders).widened(scales.dispersion))
        return found.tests, found.q_values <= search.fdr

    return search.stepwise(fit, judge)
