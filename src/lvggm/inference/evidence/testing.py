"""Give a table's samples to the test of `lvggm.network`, with all that is known of them."""

from dataclasses import replace

import numpy as np

from lvggm.inference.evidence.variance import Noise
from lvggm.inference.model.completion import of_samples
from lvggm.inference.model.network import Model
from lvggm.inference.preparation.samples import standardize
from lvggm.inference.preparation.serial import band_power
from lvggm.inference.selection.spectrum import doubtful_count
from lvggm.inference.selection.working import WorkingResponse
from lvggm.network import null
from lvggm.network.edges import EdgeTests, test_edges
from lvggm.network.factors import Rank
from lvggm.network.prior import Prior
from lvggm.network.recording import Recording, sample_weights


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
