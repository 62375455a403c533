"""Choose the edges by their tests, and make a model of them."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.special import ndtri, stdtr, stdtrit

from lvggm.linalg import Array
from lvggm.network import subjects
from lvggm.network.listed import FORBIDDEN, LIKELY, REQUIRED
from lvggm.network.model import regression
from lvggm.network.model.expectation import of_samples
from lvggm.network.model.model import partial_correlations
from lvggm.network.selection.linearisation import Linearisation
from lvggm.network.selection.stepwise import CurrentFit, Fitter
from lvggm.network.testing.inputs import test_samples
from lvggm.network.testing.passes import COVERAGE, CRITICAL, EdgeTests
from lvggm.network.testing.prior import Prior
from lvggm.network.testing.weights import consistent_weights
from lvggm.solvers.result import Status


class Network(NamedTuple):
    """A fitted model, the tests of all pairs, and a q-value for each test.

    The model's edges are the pairs whose q-value passes, or that were required.
    """

    fit: CurrentFit
    tests: EdgeTests
    q_values: Array


def select_by_tests(
    linearisation: Linearisation, guess: CurrentFit, is_rank_given: bool, external: Prior
) -> Network:
    """Test all pairs, keep those that pass at the false discovery rate, and fit their model.

    `guess` is the stepwise selection's model. `external` has strata from other groups of samples.
    """
    fitter, listed, renewed = (
        linearisation.latent,
        linearisation.latent.listed,
        linearisation.renewed(guess),
    )
    tests = tests_of(renewed, guess, is_rank_given, external)
    q_values, status = tests.q_values(fitter.samples.n_pairs), listed.of(tests.pairs)
    edges = tests.take((status == REQUIRED) | ((q_values <= fitter.fdr) & (status != FORBIDDEN)))
    if renewed.expectation is None:
        fit, estimates = guess, edges.estimate
    else:
        fit, estimates = _on_latent_scale(renewed, guess, edges)
    return Network(_with_weights(fitter, fit, edges.pairs, estimates), tests, q_values)


def tests_of(
    linearisation: Linearisation, guess: CurrentFit, is_rank_given: bool, external: Prior
) -> EdgeTests:
    """Return the tests of all pairs, with what the user's list and other groups say of them.

    With repeated measures, the tests also allow for subjects who differ in an edge.
    """
    listed, linear = linearisation.latent.listed, linearisation.linear
    prior = external.split_by(listed.having(LIKELY))
    prior = prior._replace(required=listed.having(REQUIRED), wanted=listed.pairs)
    prior = prior._replace(promising=linear.scanner.likely(guess.model))
    tests = test_samples(linearisation, guess.model, is_rank_given, prior)
    if linear.samples.design.first.sum() > 1:
        guess = guess._replace(expectation=of_samples(linear.samples))
        tests = _across_subjects(tests, linear, guess)
    if (recorded := linearisation.latent.samples).intervals is not None:
        tests = _beyond_coincidence(tests, recorded.log_arrangements)
    return tests


def _beyond_coincidence(tests: EdgeTests, log_arrangements: Array) -> EdgeTests:
    """Raise each p-value to the least that a permutation test could give.

    If a variable's values can be put in M orders, the one that best suits another variable, in
    either sign, comes by chance 2 times in M. A few coarse samples have so few orders that the
    normal law claims far more.
    """
    ends = np.array(np.divmod(tests.pairs, len(log_arrangements)))
    least = np.minimum(2 * np.exp(-log_arrangements[ends].min(axis=0)), 0.99)
    raised = np.flatnonzero(least > tests.p_value)
    margin = tests.margin.copy()
    margin[raised] = CRITICAL * np.abs(
        np.arctanh(tests.estimate[raised]) / ndtri(least[raised] / 2)
    )
    return tests._replace(margin=margin, p_value=np.maximum(tests.p_value, least))


def _on_latent_scale(
    linearisation: Linearisation, guess: CurrentFit, edges: EdgeTests
) -> tuple[CurrentFit, Array]:
    """Return an EM fit, and the edges' estimates without the attenuation by coarse measurement.

    The test corrects for that only to first order. Its size is better measured as the difference
    between two fits of the same edges, to the linearised values and to the latent ones.
    """
    linear = linearisation.linear
    start = guess._replace(expectation=of_samples(linear.samples))
    # A likely edge that a model lacks would lend its weight to those around it.
    fitted = np.union1d(edges.pairs, guess.model.edges)
    plain = linear.refit(start, fitted, linear.hidden(guess))
    latent = linearisation.latent.converge(linearisation.started(plain.model), fitted)
    before, after = (partial_correlations(one.model.sparse, edges.pairs) for one in (plain, latent))
    limits = np.sort([edges.estimate / 2, edges.estimate * 2], axis=0)
    return latent, np.clip(edges.recorded + after - before, *limits).clip(-1, 1)


def _across_subjects(tests: EdgeTests, fitter: Fitter, guess: CurrentFit) -> EdgeTests:
    """Widen the tests of the likely edges as far as the subjects differ in them."""
    likely = np.flatnonzero((tests.chance > 1 / 2) | (tests.p_value <= 1 - COVERAGE))
    between = subjects.between(fitter.residuals(guess), tests.pairs[likely])
    error = np.sqrt(between.added_to((tests.margin[likely] / CRITICAL) ** 2, fitter.samples.dof))
    statistic = np.abs(np.arctanh(tests.estimate[likely])) / error
    margin, p_value = tests.margin.copy(), tests.p_value.copy()
    margin[likely] = stdtrit(between.dof, (1 + COVERAGE) / 2) * error
    p_value[likely] = np.maximum(p_value[likely], 2 * stdtr(between.dof, -statistic))
    return tests._replace(margin=margin, p_value=p_value)


def _with_weights(fitter: Fitter, fit: CurrentFit, edges: Array, estimates: Array) -> CurrentFit:
    """Give the edges their tests' estimates, and fit the variances and the loadings to those.

    A fit of the edges alone would credit them with the weak links around them.
    """
    size, expectation = fitter.samples.size, fit.expectation
    upper = sp.csr_array((estimates, np.divmod(edges, size)), (size, size))
    weights = consistent_weights(sp.csr_array(upper + upper.T))
    limits = fitter.tol**0.5, fitter.max_iter
    model = regression.rescale(
        expectation.root, expectation.rest, edges, weights, fit.model, *limits
    )
    if fit.expectation.sites is not None and fit.model.status == Status.MAX_ITER:
        model = regression.ended(model, Status.MAX_ITER, model.n_iter)  # EM stopped short.
    return fit._replace(model=model)
