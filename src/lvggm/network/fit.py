"""The default fit of standardised samples, in two steps: choose the rank, then test the edges."""

from typing import NamedTuple

from lvggm.network import edges
from lvggm.network.listed import REQUIRED
from lvggm.network.selection import rank, spectrum
from lvggm.network.selection.effective_size import design_effect
from lvggm.network.selection.linearisation import Linearisation, linearise
from lvggm.network.selection.ridge import Ridge, scores_of
from lvggm.network.selection.stepwise import CurrentFit, Fitter
from lvggm.network.testing.prior import Prior


class Ranked(NamedTuple):
    """The outcome of model selection.

    `tried` has the best model of each rank, the chosen one first. `linearisation` holds the samples
    that they were fitted to, and `ridge` the partial correlations without hidden variables.
    """

    linearisation: Linearisation
    tried: list[rank.Candidate]
    ridge: Ridge


def choose_rank(fitter: Fitter, given: int | None, may_share_noise: bool) -> Ranked:
    """Choose the number of hidden variables, unless it is `given`, and a first guess of the edges.

    `fitter` holds the p × n samples. If the rows `may_share_noise`, their effective number is
    estimated first, and stands for n from there on.
    """
    samples = fitter.samples
    fitter.listed.check_memory(samples.size)
    fitter.listed.check_bounded(samples.size, samples.dof)
    linearisation, scores = linearise(fitter), scores_of(samples)
    linear, ridge = linearisation.linear, Ridge(scores, samples.dof)
    scree = spectrum.scree(scores, linear.samples)
    most = max(spectrum.parallel_analysis(scree, linear.samples))  # More could fit rounding.
    start = linear.with_factors(linear.start(), lambda count: min(count.pervasive, most))
    if may_share_noise:
        linearisation = linearisation.over(
            design_effect(linearisation, start, scores, scree, ridge)
        )
    tried = rank.candidates(linearisation.linear, start, scree, given)
    return Ranked(linearisation._replace(drawn=None), tried, ridge)


def choose_edges(
    ranked: Ranked, is_rank_given: bool, external: Prior
) -> tuple[edges.Network, CurrentFit | None]:
    """Test all pairs, and return the network of those that pass.

    Also return a network of another rank that fits about as well and has mostly other edges, if
    there is one. `external` divides the pairs into strata by evidence from other samples.
    """
    linearisation, tried, _ = ranked
    network = edges.select_by_tests(linearisation, tried[0].fit, is_rank_given, external)
    other = None if is_rank_given else rank.runner_up(linearisation.linear, tried)
    runner_up = other and edges.select_by_tests(linearisation, other.fit, True, external).fit
    if runner_up and rank.differ(runner_up.model.edges, network.fit.model.edges):
        return network, runner_up
    return network, None


def fit_listed_edges(
    ranked: Ranked, free: Ranked, is_rank_given: bool, external: Prior
) -> edges.Network:
    """Fit a network that the user listed in full, by maximum likelihood, and test all pairs.

    The hidden variables of `ranked` absorb what the list lacks. So the tests start from `free`,
    which was chosen without the list.
    """
    linearisation, guess, fitter = (
        ranked.linearisation,
        free.tried[0].fit,
        ranked.linearisation.latent,
    )
    tests = edges.tests_of(linearisation.renewed(guess), guess, is_rank_given, external)
    listed = fitter.converge(
        linearisation.on_latent_scale(ranked.tried[0].fit), fitter.listed.having(REQUIRED)
    )
    return edges.Network(listed, tests, tests.q_values(fitter.samples.n_pairs))
