"""Choose the edges by all the evidence, once the rank and the plainest edges are known."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lvggm.inference.evidence import pairs, weighing
from lvggm.inference.evidence.pairs import Tests
from lvggm.inference.evidence.ridge import Ridge
from lvggm.inference.evidence.scanning import CONTENDERS, MOST_TESTS
from lvggm.inference.evidence.statistic import Residuals
from lvggm.inference.evidence.strata import Strata
from lvggm.inference.evidence.weighing import Evidence
from lvggm.inference.knowledge import FORBIDDEN
from lvggm.inference.selection.stepwise import CurrentFit
from lvggm.inference.selection.working import WorkingResponse
from lvggm.linalg import Array

_ROUNDS_BESIDE = 2  # Beside a leading ridge. More make the count of edges depend on accidents.


class Network(NamedTuple):
    """The model's edges are the pairs of `evidence` whose q-value passes."""

    state: CurrentFit
    evidence: Evidence


def chosen(
    response: WorkingResponse, start: CurrentFit, strata: Strata, ridge: Ridge, misfit: float
) -> Network:
    """Learn where edges are likely, select the edges on that, and test all pairs a last time.

    Where the ridge leads, the tests only count the edges, and the working values do for that.
    """
    latent, is_led = response.latent, misfit > np.mean(weighing.MISFIT)
    is_led &= not latent.known.is_whole
    search = replace(response.working, fdr=latent.fdr) if is_led else latent
    state = start if is_led else response.on_latent_scale(start)

    def survey(state: CurrentFit, count: int) -> tuple[weighing.Scales, Evidence]:
        barred = [*state.barred, *search.known.having(FORBIDDEN)]
        return weighing.survey(search.residuals(state), strata, barred, count, search.scanner)

    count = CONTENDERS * search.samples.size + len(state.model.edges)
    scales, evidence = survey(state, count)
    contenders = pairs.union(evidence.tests.pairs[:count], state.model.edges)

    def judge(residuals: Residuals) -> tuple[Tests, Array]:
        found = scales.weigh(pairs.test(residuals, contenders).widened(scales.dispersion))
        return found.tests, found.q_values <= search.fdr

    state = (
        search.stepwise(state, judge, _ROUNDS_BESIDE) if is_led else search.stepwise(state, judge)
    )
    state = search.polish(state, state.model.edges)
    del evidence
    scales, evidence = survey(state, max(count, MOST_TESTS))
    # A model that lacks many edges lets far too many pairs pass, so few may join those it confirms.
    passing = evidence.tests.pairs[evidence.q_values <= search.fdr]
    most = np.isin(state.model.edges, passing).sum() + search.samples.size
    evidence.q_values[most:] = np.maximum(evidence.q_values[most:], 1 / 2)
    if not latent.known.is_whole:
        evidence = weighing.with_ridge(evidence, ridge, misfit)
    is_edge = search.allowed(evidence.tests.pairs, evidence.q_values <= search.fdr)
    edges = np.sort(evidence.tests.pairs[is_edge])
    if is_led:
        state = response.on_latent_scale(search.polish(state, edges))._replace(is_settled=True)
    if is_led or not np.array_equal(edges, state.model.edges):
        state = latent.polish(state, edges)
    # The model's own tests replace those of the search, so that each row describes one fit.
    shown = is_edge | (np.arange(len(is_edge)) < MOST_TESTS)
    tests = pairs.test(latent.residuals(state), evidence.tests.pairs[shown]).widened(
        scales.dispersion
    )
    return Network(state, Evidence(tests, evidence.log_odds[shown], evidence.q_values[shown]))
