"""Dataset → prepare → choose the rank → test the edges → Result."""

import numpy as np

from lvggm.core.progress import Progress, progress
from lvggm.inference import description
from lvggm.inference.dataset import Dataset
from lvggm.inference.evidence import strata
from lvggm.inference.evidence.ridge import shrunken_rows
from lvggm.inference.evidence.scanning import Scanner
from lvggm.inference.model.prediction import for_new_samples, with_seasons
from lvggm.inference.options import Options
from lvggm.inference.penalised.fit import fit_penalised
from lvggm.inference.preparation.prepare import Prepared, prepare
from lvggm.inference.result import Result
from lvggm.inference.selection import candidates, edges
from lvggm.inference.selection.stepwise import CurrentFit, Search
from lvggm.inference.selection.working import WorkingResponse, working_response
from lvggm.inference.studies import lags


def fit(data: Dataset, options: Options) -> Result:
    data.check_varying()
    options.check(data)
    with options.cores(data.size), progress(options.verbose) as shown:
        prepared = prepare(data, options)
        if options.is_tested:
            return fit_by_tests(prepared, searches(prepared, shown))
        return fit_penalised(prepared, shown)


def searches(prepared: Prepared, shown: Progress | None = None) -> WorkingResponse:
    options, scanner = prepared.options, Scanner(shown)
    return working_response(
        Search(prepared.adjusted.samples, options.fdr, options.tol, options.max_iter, scanner)
    )


def fit_by_tests(
    prepared: Prepared,
    response: WorkingResponse,
    tried: list[candidates.Candidate] | None = None,
    suggested: strata.Strata = strata.NO_STRATA,
) -> Result:
    """A group brings the models that it has `tried`, and pairs that other groups `suggested`."""
    adjusted, hidden = prepared.adjusted, prepared.options.given_rank
    search, samples = response.working, response.working.samples

    # 1. The hidden variables, beside the edges that pass when all pairs are judged alike.
    tried = tried or candidates.readings(search, hidden and max(hidden - adjusted.n_cycles, 0))
    if adjusted.lags is not None:
        tried = lags.by_both_networks(
            tried, lags.Regression(adjusted.samples, adjusted.lags, search.fdr)
        )

    # 2. A second opinion on every pair, which rests on none of these choices.
    shrunken = shrunken_rows(response.expected).astype(np.float32)

    def network_of(state: CurrentFit) -> edges.Network:
        # 3. Which pairs load alike, since edges tend to lie there.
        likely = strata.by_likeness(state.model, samples).under(suggested)
        # 4. The edges, by their tests, their strata and the second opinion.
        return edges.chosen(response.latent, response.on_latent_scale(state), likely, shrunken)

    # 5. Beside the best reading, one of another rank, if it fits about as well.
    other = candidates.rival(tried)
    rival = other and other._replace(model=network_of(other).state.model)
    network = network_of(tried[0].state)
    if rival is not None and len(np.setxor1d(rival.model.edges, network.state.model.edges)) <= 1:
        rival = None  # All the evidence has led both readings to one network.

    # 6. Shrink the factors, so that the model predicts new samples, and put the cycles back.
    model = with_seasons(for_new_samples(adjusted, network.state.model), adjusted.seasons, hidden)

    return description.described(prepared, response, tried, network, rival, model)
