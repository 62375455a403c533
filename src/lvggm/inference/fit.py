"""The default fit: from prepared samples to a model whose edges the tests chose."""

import numpy as np

from lvggm.inference import description
from lvggm.inference.estimate import Estimate
from lvggm.inference.evidence import strata
from lvggm.inference.evidence.ridge import shrunken_rows
from lvggm.inference.model.prediction import for_new_samples, with_seasons
from lvggm.inference.preparation.samples import Prepared
from lvggm.inference.selection import candidates, edges
from lvggm.inference.selection.stepwise import State
from lvggm.inference.selection.working import Views
from lvggm.inference.studies import lags


def fit_by_tests(
    prepared: Prepared,
    views: Views,
    hidden: int | None = None,
    tried: list[candidates.Reading] | None = None,
    suggested: strata.Strata = strata.NO_STRATA,
) -> Estimate:
    """Fit so many hidden variables, or as many as the data asks for, and the network beside them.

    A group of samples brings the readings that it has `tried`, and the pairs that the other
    groups `suggested`.
    """
    search, samples = views.working, views.working.samples

    # 1. The hidden variables, beside the edges that pass when all pairs are judged alike.
    tried = tried or candidates.readings(search, hidden and max(hidden - prepared.n_cycles, 0))
    if prepared.lags is not None:
        tried = lags.by_both_networks(
            tried, lags.Regression(prepared.samples, prepared.lags, search.fdr)
        )

    # 2. A second opinion on every pair, which rests on none of these choices.
    shrunken = shrunken_rows(views.expected).astype(np.float32)

    def network_of(state: State) -> edges.Network:
        # 3. Which pairs load alike, since edges tend to lie there.
        likely = strata.by_likeness(state.model, samples).under(suggested)
        # 4. The edges, by their tests, their strata and the second opinion.
        return edges.chosen(views.traits, views.beneath(state), likely, shrunken)

    # 5. Beside the best reading, one of another rank, if it fits about as well.
    other = candidates.rival(tried)
    rival = other and other._replace(model=network_of(other).state.model)
    network = network_of(tried[0].state)
    if rival is not None and len(np.setxor1d(rival.model.edges, network.state.model.edges)) <= 1:
        rival = None  # All the evidence has led both readings to one network.

    # 6. Shrink the factors, so that the model predicts new samples, and put the cycles back.
    model = with_seasons(for_new_samples(prepared, network.state.model), prepared.seasons, hidden)

    return description.described(prepared, views, tried, network, rival, model)
