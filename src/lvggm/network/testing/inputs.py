"""Give standardised samples to the test of `passes.py`, with all that is known of them."""

from dataclasses import replace

import numpy as np

from lvggm.network.model.expectation import of_samples
from lvggm.network.model.model import Model
from lvggm.network.samples import standardize
from lvggm.network.selection.linearisation import Linearisation
from lvggm.network.selection.spectrum import doubtful_count
from lvggm.network.selection.variance import VarianceInflation
from lvggm.network.serial import band_power
from lvggm.network.testing import null
from lvggm.network.testing.departures import Departures, sample_weights
from lvggm.network.testing.factors import Rank
from lvggm.network.testing.passes import EdgeTests, test_edges
from lvggm.network.testing.prior import Prior


def test_samples(
    linearisation: Linearisation, guess: Model, is_rank_given: bool, prior: Prior
) -> EdgeTests:
    """Test all pairs of the linear values, starting from the model `guess`.

    The samples are weighted against heavy tails, and their autocorrelation, gaps and coarseness are
    measured. Unless the rank is given, the test weighs the hidden variables for itself.
    """
    samples, guess = linearisation.linear.samples, guess.definite()
    departures, n_samples = Departures(), samples.dof
    if samples.has_rows:
        residuals = guess.residuals(samples.values)
        bands = None if samples.first is None else band_power(residuals, samples.first)
        if bands is not None:
            bartlett_factor = VarianceInflation(samples, residuals).bartlett_factor()
            n_samples, bands = max(n_samples / bartlett_factor, 2), bands / np.sqrt(bartlett_factor)
        values = samples.values * np.sqrt(sample_weights(residuals, guess.rank))
        standardize(values, None)
        samples = replace(samples, values=values)
        noise = (
            None if linearisation.expectation is None else np.maximum(1 - linearisation.variance, 0)
        )
        observed = None if noise is None else linearisation.latent.samples.observed
        departures = Departures.of(guess.without_factors(values), bands, observed, noise)

    rank = Rank(samples.n_shifts, doubtful_count(samples, guess.rank))
    # The design effect may be too large, so the null may be as narrow as for independent rows.
    narrowest, widest = null.WIDTHS[0] / np.sqrt(samples.effect), null.WIDTHS[1]
    if is_rank_given:
        rank = Rank(guess.rank, 0)
        if guess.rank == samples.n_shifts:  # What would widen the null is then the network itself.
            widest = 1
    root, progress = of_samples(samples).root, linearisation.linear.scanner.progress
    return test_edges(
        root, n_samples, guess.sparse, rank, departures, prior, (narrowest, widest), progress
    )
