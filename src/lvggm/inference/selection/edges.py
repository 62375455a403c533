"""Choose the edges by all the evidence, once the rank and the plainest edges are known."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from lvggm.inference.evidence import pairs, weighing
from lvggm.inference.evidence.pairs import Tests
from lvggm.inference.evidence.scanning import CONTENDERS, MOST_TESTS
from lvggm.inference.evidence.statistic import Residuals
from lvggm.inference.evidence.strata import Strata
from lvggm.inference.evidence.weighing import Evidence
from lvggm.inference.selection.stepwise import CurrentFit, Search
from lvggm.linalg import Array


class Network(NamedTuple):
    """The model's edges are the pairs of `evidence` whose q-value passes."""

    state: CurrentFit
    evidence: Evidence


def chosen(search: Search, state: CurrentFit, strata: Strata, shrunken: Array) -> Network:
    """Learn where edges are likely, settle the edges on that, and test all pairs a last time."""

    def survey(state: CurrentFit, count: int) -> tuple[weighing.Scales, Evidence]:
        residuals, failed = search.residuals(state), state.failed
        return weighing.survey(residuals, strata, shrunken, failed, count, search.scanner)

    count = CONTENDERS * search.samples.size + len(state.model.edges)
    scales, evidence = survey(state, count)
    contenders = pairs.union(evidence.tests.pairs[:count], state.model.edges)

    def judge(residuals: Residuals, failed: Mapping[int, float]) -> tuple[Tests, Array]:
        tests = pairs.test(residuals, contenders).widened(scales.dispersion)
        found = scales.weigh(tests.capped(failed, residuals.model.edges))
        return found.tests, found.q_values <= search.fdr

    state = search.stepwise(state, judge)
    state = search.polish(state, state.model.edges)
    del evidence
    _, evidence = survey(state, max(count, MOST_TESTS))
    edges = np.sort(evidence.tests.pairs[evidence.q_values <= search.fdr])
    is_same = np.array_equal(edges, state.model.edges)
    return Network(state if is_same else search.polish(state, edges), evidence)
