"""Dataset → prepare → choose the rank → test the edges → Result."""

from dataclasses import replace
from typing import NamedTuple

from lvggm.inference.dataset import Dataset
from lvggm.inference.description import described
from lvggm.inference.evidence.ridge import Ridge, scores_of
from lvggm.inference.evidence.scanning import Scanner
from lvggm.inference.knowledge import Knowledge
from lvggm.inference.options import Options
from lvggm.inference.penalised.fit import fit_penalised
from lvggm.inference.preparation.prepare import Prepared, prepare
from lvggm.inference.result import Result
from lvggm.inference.selection import edges, rank, spectrum
from lvggm.inference.selection.effective import design_effect
from lvggm.inference.selection.stepwise import Search
from lvggm.inference.selection.working import WorkingResponse, working_response
from lvggm.linalg.progress import Progress, progress
from lvggm.network.prior import Prior


class Ranked(NamedTuple):
    """The models that were compared, the chosen one first, and what they were fitted to."""

    response: WorkingResponse
    tried: list[rank.Candidate]
    ridge: Ridge


def fit(data: Dataset, options: Options) -> Result:
    data.check_varying()
    options.check(data)
    with options.cores(data.size), progress("Fitting" * options.verbose) as shown:
        prepared = prepare(data, options)
        if options.is_tested:
            return choose_edges(prepared, choose_rank(prepared, shown))
        return fit_penalised(prepared, shown)


def choose_rank(
    prepared: Prepared, shown: Progress | None = None, known: Knowledge | None = None
) -> Ranked:
    """`known` replaces the user's list of pairs."""
    options, adjusted, given = prepared.options, prepared.adjusted, prepared.options.given_rank
    known = known or prepared.listed[0].among(prepared.kept, prepared.data.size)
    known.check_memory(len(prepared.kept))
    search = Search(adjusted.samples, options.tol, options.max_iter, Scanner(shown), known=known)
    response = working_response(search)
    scores = scores_of(adjusted.samples)
    working = response.working
    most = max(spectrum.parallel_analysis(scores, working.samples))  # More could fit rounding.
    start = working.with_factors(working.start(), lambda count: min(count.clear, most))
    ridge = Ridge(scores, adjusted.samples.dof)
    if options.dependence != "none":
        response = response.over(design_effect(response, start, scores, ridge))
    tried = rank.candidates(
        response.working, start, scores, given and max(given - adjusted.n_cycles, 0)
    )
    return Ranked(response._replace(drawn=None), tried, ridge)


def choose_edges(prepared: Prepared, ranked: Ranked, suggested: Prior | None = None) -> Result:
    """`suggested` has the pairs that other groups of samples make likely."""
    response, tried, ridge = ranked
    response = response._replace(latent=replace(response.latent, fdr=prepared.options.fdr))
    suggested, is_given = suggested or Prior(), prepared.options.given_rank is not None
    if (search := response.latent).known.is_whole:
        # Hidden variables take up what a list lacks, so the tests need a search that is free of it.
        free = choose_rank(prepared, known=Knowledge()).tried[0].fit
        tests = edges.tests_of(response.renewed(free), free, is_given, suggested)
        listed = search.polish(response.on_latent_scale(tried[0].fit), search.known.pairs)
        network = edges.Network(listed, tests, tests.q_values(search.samples.n_pairs))
        return described(prepared, response, tried, network, None, ridge)

    network = edges.chosen(response, tried[0].fit, is_given, suggested)
    other = None if is_given else rank.runner_up(response.working, tried)
    runner_up = other and edges.chosen(response, other.fit, True, suggested).fit
    if runner_up and not rank.differ(runner_up.model.edges, network.fit.model.edges):
        runner_up = None
    return described(prepared, response, tried, network, runner_up, ridge)
