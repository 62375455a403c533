"""The default fit of standardised samples, in two steps: choose the rank, then test the edges."""

from typing import NamedTuple

from lvggm.network import edges
from lvggm.network.selection import rank, spectrum
from lvggm.network.selection.effective_size import design_effect
from lvggm.network.selection.linearisation import WorkingResponse, working_response
from lvggm.network.selection.ridge import Ridge, scores_of
from lvggm.network.selection.stepwise import CurrentFit, Search
from lvggm.network.testing.prior import Prior


class Ranked(NamedTuple):
    """The outcome of model selection.

    `tried` has the best model of each rank, the chosen one first. `linearisation` holds the samples
    that they were fitted to, and `ridge` the partial correlations without hidden variables.
    """

    response: WorkingResponse
    tried: list[rank.Candidate]
    ridge: Ridge


def choose_rank(search: Search, given: int | None, may_share_noise: bool) -> Ranked:
    """Choose the number of hidden variables, unless it is `given`, and a first guess of the edges.

    `fitter` holds the p × n samples. If the rows `may_share_noise`, their effective number is
    estimated first, and stands for n from there on.
    """
    samples = search.samples
    search.known.check_memory(samples.size)
    response, scores = working_response(search), scores_of(samples)
    working, ridge = response.working, Ridge(scores, samples.dof)
    most = max(spectrum.parallel_analysis(scores, working.samples))  # More could fit rounding.
    start = working.with_factors(working.start(), lambda count: min(count.clear, most))
    if may_share_noise:
        response = response.over(design_effect(response, start, scores, ridge))
    tried = rank.candidates(response.working, start, scores, given)
    return Ranked(response._replace(drawn=None), tried, ridge)


def choose_edges(
    ranked: Ranked, is_rank_given: bool, suggested: Prior
) -> tuple[edges.Network, CurrentFit | None]:
    """Test all pairs, and return the network of those that pass.

    Also return a network of another rank that fits about as well and has mostly other edges, if
    there is one. `external` divides the pairs into strata by evidence from other samples.
    """
    response, tried, _ = ranked
    network = edges.chosen(response, tried[0].fit, is_rank_given, suggested)
    other = None if is_rank_given else rank.runner_up(response.working, tried)
    runner_up = other and edges.chosen(response, other.fit, True, suggested).fit
    if runner_up and rank.differ(runner_up.model.edges, network.fit.model.edges):
        return network, runner_up
    return network, None


def fit_listed_edges(
    ranked: Ranked, free: Ranked, is_rank_given: bool, suggested: Prior
) -> edges.Network:
    """Fit a network that the user listed in full, by maximum likelihood, and test all pairs.

    The hidden variables of `ranked` absorb what the list lacks. So the tests start from `free`,
    which was chosen without the list.
    """
    response, guess, search = ranked.response, free.tried[0].fit, ranked.response.latent
    tests = edges.tests_of(response.renewed(guess), guess, is_rank_given, suggested)
    listed = search.polish(response.on_latent_scale(ranked.tried[0].fit), search.known.pairs)
    return edges.Network(listed, tests, tests.q_values(search.samples.n_pairs))
