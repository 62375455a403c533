"""Give a table's samples to the test of `lvggm.network`, with all that is known of them."""

from dataclasses import replace

import numpy as np

from lvggm.network.model.expectation import of_samples
from lvggm.network.model.model import Model
from lvggm.network.samples import standardize
from lvggm.network.selection.linearisation import WorkingResponse
from lvggm.network.selection.spectrum import doubtful_count
from lvggm.network.selection.variance import Noise
from lvggm.network.serial import band_power
from lvggm.network.testing import null
from lvggm.network.testing.departures import Recording, sample_weights
from lvggm.network.testing.factors import Rank
from lvggm.network.testing.passes import EdgeTests, test_edges
from lvggm.network.testing.prior import Prior


def tested(response: WorkingResponse, guess: Model, is_rank_given: bool, prior: Prior) -> EdgeTests:
    """Test all pairs of the working values, starting from the search's `guess`."""
    samples, guess = response.working.samples, guess.definite()
    recording, n_samples = Recording(), samples.dof
    if samples.has_rows:
        residuals = guess.residuals(samples.values)
        bands = None if samples.first is None else band_power(residuals, samples.first)
        if bands is not None:
            persistence = Noise(samples, residuals).persistence()
            n_samples, bands = max(n_samples / persistence, 2), bands / np.sqrt(persistence)
        values = samples.values * np.sqrt(sample_weights(residuals, guess.rank))
        standardize(values, None)
        samples = replace(samples, values=values)
        noise = None if response.completion is None else np.maximum(1 - response.variance, 0)
        observed = None if noise is None else response.latent.samples.observed
        recording = Recording.of(guess.without_factors(values), bands, observed, noise)

    rank = Rank(samples.n_shifts, doubtful_count(samples, guess.rank))
    # The design effect may be too large, so the null may be as narrow as for independent rows.
    narrowest, widest = null.WIDTHS[0] / np.sqrt(samples.effect), null.WIDTHS[1]
    if is_rank_given:
        rank = Rank(guess.rank, 0)
        if guess.rank == samples.n_shifts:  # What would widen the null is then the network itself.
            widest = 1
    root, progress = of_samples(samples).root, response.working.scanner.progress
    return test_edges(
        root, n_samples, guess.sparse, rank, recording, prior, (narrowest, widest), progress
    )
