"""Choose the edges by their tests, and make a model of them."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.special import stdtr, stdtrit

from lvggm.inference.evidence import subjects
from lvggm.inference.evidence.testing import tested
from lvggm.inference.knowledge import FORBIDDEN, LIKELY, REQUIRED
from lvggm.inference.model import regression
from lvggm.inference.selection.stepwise import CurrentFit, Search
from lvggm.inference.selection.working import WorkingResponse
from lvggm.linalg import Array
from lvggm.network.edges import COVERAGE, CRITICAL, EdgeTests
from lvggm.network.prior import Prior
from lvggm.network.weights import consistent_weights
from lvggm.result import Status


class Network(NamedTuple):
    """The model's edges are the pairs of `tests` whose q-value passes, or that were required."""

    fit: CurrentFit
    tests: EdgeTests
    q_values: Array


def chosen(
    response: WorkingResponse, guess: CurrentFit, is_rank_given: bool, suggested: Prior
) -> Network:
    """Test all pairs, from the search's `guess`. `suggested` has strata from other groups."""
    search, known = response.latent, response.latent.known
    prior = suggested.split_by(known.having(LIKELY))
    prior = prior._replace(required=known.having(REQUIRED), forbidden=known.having(FORBIDDEN))
    tests = tested(response.renewed(guess), guess.model, is_rank_given, prior)
    if search.samples.design.first.sum() > 1:
        tests = _across_subjects(tests, response.working, guess)
    q_values = tests.q_values(search.samples.n_pairs)

    fit = search.polish(response.on_latent_scale(guess), guess.model.edges)
    if not known.is_whole:  # A network that was given keeps its maximum-likelihood weights.
        edges = tests.take(search.allowed(tests.pairs, q_values <= search.fdr))
        fit = _with_weights(search, fit, edges.pairs, edges.estimate)
    return Network(fit, tests, q_values)


def _across_subjects(tests: EdgeTests, search: Search, guess: CurrentFit) -> EdgeTests:
    """Widen the tests of the likely edges as far as the subjects differ in them."""
    likely = np.flatnonzero((tests.chance > 1 / 2) | (tests.p_value <= 1 - COVERAGE))
    between = subjects.between(search.residuals(guess), tests.pairs[likely])
    error = np.sqrt(between.added_to((tests.margin[likely] / CRITICAL) ** 2, search.samples.dof))
    statistic = np.abs(np.arctanh(tests.estimate[likely])) / error
    margin, p_value = tests.margin.copy(), tests.p_value.copy()
    margin[likely] = stdtrit(between.dof, (1 + COVERAGE) / 2) * error
    p_value[likely] = np.maximum(p_value[likely], 2 * stdtr(between.dof, -statistic))
    return tests._replace(margin=margin, p_value=p_value)


def _with_weights(search: Search, fit: CurrentFit, edges: Array, estimates: Array) -> CurrentFit:
    """Give the edges their tests' estimates, and fit the variances and the loadings to those.

    A fit of the edges alone would credit them with the weak links around them.
    """
    size, completion = search.samples.size, fit.completion
    upper = sp.csr_array((estimates, np.divmod(edges, size)), (size, size))
    weights = consistent_weights(sp.csr_array(upper + upper.T))
    limits = search.tol**0.5, search.max_iter
    model = regression.rescale(completion.root, completion.rest, edges, weights, fit.model, *limits)
    if fit.completion.sites is not None and fit.model.status == Status.MAX_ITER:
        model = regression.ended(model, Status.MAX_ITER, model.n_iter)  # EM stopped short.
    return fit._replace(model=model)
