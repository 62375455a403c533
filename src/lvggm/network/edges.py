"""Choose the edges by their tests, and make a model of them."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.special import stdtr, stdtrit

from lvggm.linalg import Array
from lvggm.network import subjects
from lvggm.network.listed import FORBIDDEN, LIKELY, REQUIRED
from lvggm.network.model import regression
from lvggm.network.model.expectation import of_samples
from lvggm.network.model.model import partial_correlations
from lvggm.network.selection.linearisation import WorkingResponse
from lvggm.network.selection.stepwise import CurrentFit, Search
from lvggm.network.testing.inputs import tested
from lvggm.network.testing.passes import COVERAGE, CRITICAL, EdgeTests
from lvggm.network.testing.prior import Prior
from lvggm.network.testing.weights import consistent_weights
from lvggm.solvers.result import Status


class Network(NamedTuple):
    """The model's edges are the pairs of `tests` whose q-value passes, or that were required."""

    fit: CurrentFit
    tests: EdgeTests
    q_values: Array


def chosen(
    response: WorkingResponse, guess: CurrentFit, is_rank_given: bool, suggested: Prior
) -> Network:
    """Test all pairs, from the search's `guess`. `suggested` has strata from other groups."""
    search, known, renewed = response.latent, response.latent.known, response.renewed(guess)
    tests = tests_of(renewed, guess, is_rank_given, suggested)
    q_values, status = tests.q_values(search.samples.n_pairs), known.of(tests.pairs)
    edges = tests.take((status == REQUIRED) | ((q_values <= search.fdr) & (status != FORBIDDEN)))
    if renewed.completion is None:
        fit, estimates = guess, edges.estimate
    else:
        fit, estimates = _on_latent_scale(renewed, guess, edges)
    return Network(_with_weights(search, fit, edges.pairs, estimates), tests, q_values)


def tests_of(
    response: WorkingResponse, guess: CurrentFit, is_rank_given: bool, suggested: Prior
) -> EdgeTests:
    """Return the tests under all that is known: the user's list, other groups and the subjects."""
    known, working = response.latent.known, response.working
    prior = suggested.split_by(known.having(LIKELY))
    prior = prior._replace(required=known.having(REQUIRED), wanted=known.pairs)
    tests = tested(response, guess.model, is_rank_given, prior)
    if working.samples.design.first.sum() > 1:
        guess = guess._replace(completion=of_samples(working.samples))
        tests = _across_subjects(tests, working, guess)
    return tests


def _on_latent_scale(
    response: WorkingResponse, guess: CurrentFit, edges: EdgeTests
) -> tuple[CurrentFit, Array]:
    """Return an EM fit, and the edges' estimates without the recording's attenuation.

    The test corrects for that only to first order. Its size is better measured as the difference
    between two fits of the same edges, to the working values and to the latent ones.
    """
    working = response.working
    start = guess._replace(completion=of_samples(working.samples))
    # A likely edge that a model lacks would lend its weight to those around it.
    fitted = np.union1d(edges.pairs, guess.model.edges)
    plain = working.refit(start, fitted, working.hidden(guess))
    latent = response.latent.polish(response.started(plain.model), fitted)
    before, after = (partial_correlations(one.model.sparse, edges.pairs) for one in (plain, latent))
    limits = np.sort([edges.estimate / 2, edges.estimate * 2], axis=0)
    return latent, np.clip(edges.recorded + after - before, *limits).clip(-1, 1)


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
