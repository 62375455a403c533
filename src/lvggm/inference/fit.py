"""The default fit: from prepared samples to a model whose edges the tests chose."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from scipy.special import betaincinv

from lvggm.inference.estimate import Caution, Estimate
from lvggm.inference.evidence.fdr import LONE
from lvggm.inference.evidence.pairs import Tests
from lvggm.inference.model.network import Model, partial_correlations
from lvggm.inference.samples.prepared import Prepared
from lvggm.inference.selection import rank, rivals
from lvggm.inference.selection.search import Search, State
from lvggm.linalg import Array
from lvggm.linalg.gram import largest_products
from lvggm.result import Status

MOST_TESTS = 100_000
_OUT_OF_REACH = 0.8  # Hardly any real partial correlation is larger.
_CROWDED = 0.4  # With so many parameters for each entry of C, edges can stand in for a factor.
_EM_ROUNDS = 30


def fit_by_tests(
    prepared: Prepared,
    fdr: float,
    hidden: int | None,
    tol: float,
    max_iter: int,
    on_tile: Callable[[float], object] = lambda share: None,
) -> Estimate:
    samples = prepared.samples
    if hidden is not None:
        most = min(samples.size - 1, int(samples.dof) - 2, samples.values.shape[1] - 1)
        hidden = max(min(hidden, most - samples.n_shifts), 0)
    search = Search(samples, fdr, on_tile)
    return concluded(prepared, search, rivals.candidates(search, hidden), tol, max_iter)


def concluded(
    prepared: Prepared, search: Search, tried: list[rivals.Candidate], tol: float, max_iter: int
) -> Estimate:
    """Fit the first candidate in full, test it for the last time, and describe it."""
    samples = search.samples
    state = _polished(search, tried[0].state, tried[0].state.model.edges, tol, max_iter)
    while state.model.heywood and len(tried) > 1 and tried[1].score < np.inf:
        # A rough fit can hide a Heywood case, which rules a candidate out.
        tried = [*tried[1:], tried[0]._replace(score=np.inf)]
        state = _polished(search, tried[0].state, tried[0].state.model.edges, tol, max_iter)
    tests = search.test(search.residuals(state), state.failed, MOST_TESTS)
    if not np.array_equal(edges := tests.pairs[search.passes(tests)], state.model.edges):
        state = _polished(search, state, edges, tol, max_iter)
    tried = [tried[0]._replace(state=state), *tried[1:]]
    model, spectrum = _predictive(prepared, state)
    pairs, table = _table(search, model, tests)
    path = [
        (_equivalent_alpha(one), search.hidden(one), len(one.model.edges), score)
        for score, one in tried
    ]
    status = state.model.status
    offset = state.completion.mean * np.sqrt(samples.values.shape[1])
    return Estimate(
        location=prepared.location + prepared.scale * offset * (prepared.memory is None),
        scale=prepared.scale,
        sparse=model.sparse,
        factor=model.factor,
        loadings=model.loadings,
        spectrum=spectrum,
        n_samples=max(round(prepared.n_samples * samples.share.mean() ** 2), 3),
        alpha=path[0][0],
        path=path,
        status=str(status),
        n_iter=state.model.n_iter,
        heywood=np.array(state.model.heywood, int),
        cautions=_cautions(search, tried),
        notes=_notes(search, state),
        pairs=pairs,
        tests=table,
        shift=prepared.plain.shift,
    )


def _polished(search: Search, state: State, edges: Array, tol: float, max_iter: int) -> State:
    """Fit to the full tolerance. With holes, go on until EM moves well within the noise."""
    for _ in range(_EM_ROUNDS):
        before, state = state.model, search.refit(state, edges, search.hidden(state), tol, max_iter)
        change = partial_correlations(state.model.sparse, edges)
        change = np.r_[change - partial_correlations(before.sparse, edges), 0]
        moved = np.r_[change, np.log(state.model.spikes / before.spikes)]
        if search.samples.observed is None or np.abs(moved).max() < 0.2 / search.samples.dof**0.5:
            return state
    return state._replace(model=replace(state.model, status=Status.MAX_ITER))


def _predictive(prepared: Prepared, state: State) -> tuple[Model, Array]:
    """Return the model that predicts new samples best, and the spectrum of SC.

    Residuals are larger in new samples than in fitted ones, and a fitted factor points partly at
    noise. Both are corrected. Neither changes a partial correlation.
    """
    plain, model, root = prepared.plain, state.model.definite(), state.completion.root
    shifts, dof = plain.n_shifts, plain.dof * plain.share
    root = _without_shift(root, prepared.samples.shift, model.sparse)
    values = np.linalg.eigvalsh(root.T @ (model.sparse @ root))[::-1]
    spectrum = np.r_[np.maximum(values, 0), np.zeros(plain.size)][: plain.size]
    hidden = model.rank - shifts
    loadings = _without_shift(model.loadings, prepared.samples.shift, model.sparse)
    model = model.with_parts(model.sparse, loadings)
    used = np.minimum(hidden + model.degrees, dof / 2)
    scale = sp.diags_array(np.sqrt(np.maximum((dof - used) * (dof - used - 2) / dof**2, 0.05)))
    noise = np.mean(dof / (dof - hidden))
    ratio, values = plain.size / dof.mean(), model.spikes[:hidden] / noise
    middle = (values + 1 - ratio) / 2
    spikes = np.maximum(middle + np.sqrt(np.maximum(middle**2 - values, 0)) - 1, 1e-6)
    # The spiked-covariance limit of the squared cosine between a fitted and the true direction.
    cosine = np.maximum((1 - ratio / spikes**2) / (1 + ratio / spikes), 0)
    strength = np.maximum(spikes * cosine, 0.1 * (model.spikes[:hidden] - 1) / (1 + ratio)) * noise
    loadings = model.directions[:, :hidden] * np.sqrt(strength)
    sparse = scale @ model.sparse @ scale
    return model.with_parts(sp.csr_array((sparse + sparse.T) / 2), loadings), spectrum


def _without_shift(block: Array, shift: Array | None, sparse: sp.csr_array) -> Array:
    return block if shift is None else rank.without_direction(block, shift, sparse)


def _table(search: Search, model: Model, tests: Tests) -> tuple[Array, Array]:
    """Return the rows of `edge_tests_`. An edge's interval is centred on its weight."""
    is_edge = np.isin(tests.pairs, model.edges)
    estimate = np.where(is_edge, partial_correlations(model.sparse, tests.pairs), tests.estimate)
    bounds = tests._replace(estimate=estimate).interval()
    table = np.c_[estimate, *bounds, tests.p_value, search.q_values(tests)]
    order = np.lexsort((-np.abs(estimate), tests.p_value, table[:, -1]))[
        : max(MOST_TESTS, len(model.edges))
    ]
    return np.c_[np.divmod(tests.pairs[order], model.size)], table[order]


def _equivalent_alpha(state: State) -> float:
    """The graphical lasso at α keeps about the pairs whose residual covariance exceeds α."""
    model, root = state.model, state.completion.root
    rest = np.hstack([model.without_factors(root), model.directions], dtype=np.float32)
    sizes = np.sort(largest_products(rest, len(model.edges) + 1, 0)[2])
    return float(max(sizes[:2].mean() if len(model.edges) else 1.1 * sizes.sum(), 1e-3))


def _reach(search: Search) -> float:
    """Return the smallest partial correlation that a lone edge could have."""
    dof = max(search.samples.dof * search.samples.share.mean() ** 2 - 1, 1)
    level = search.fdr * LONE / max(search.n_pairs, 1)
    return float(np.sqrt(1 - betaincinv(dof / 2, 0.5, level)))


def _notes(search: Search, state: State) -> list[str]:
    notes = []
    if search.samples.shift is not None:
        notes.append(
            "Every sample has the same sum, as compositions do. Each sample's unknown total was "
            "allowed for, and is not among the hidden variables."
        )
    if not len(state.model.edges):
        notes.append(f"A partial correlation under {_reach(search):.2f} could not have been found.")
    return notes


def _cautions(search: Search, tried: list[rivals.Candidate]) -> list[Caution]:
    state, found = tried[0].state, []
    size, edges = search.samples.size, len(state.model.edges)
    if (reach := _reach(search)) > _OUT_OF_REACH:
        found.append(
            Caution(
                f"There are too few samples for {search.samples.size} variables: only a partial "
                f"correlation above {reach:.2f} could be found, so a missing edge means nothing. "
                "Use more samples or fewer variables."
            )
        )
    doubt = "The data cannot tell a hidden variable from a network here"
    if rival := rivals.close_rival(tried):
        found.append(
            Caution(
                f"{doubt}: rank {search.hidden(rival)} with {len(rival.model.edges)} edges fits "
                "about as well. Set the rank to see that model, and trust the edges that both have."
            )
        )
    elif (
        2 * edges > size
        and edges + size * (state.model.rank + 2) > _CROWDED * size * (size + 1) / 2 > 2
    ):
        found.append(
            Caution(f"{doubt}: among so few variables, some of these edges may stand in for one.")
        )
    if not state.is_settled:
        text = "The edges did not settle, so the weakest may miss the error rate."
        found.append(Caution(text, is_short=True))
    if state.model.status == Status.HEYWOOD:
        text = "The hidden variables explain some variables almost entirely (a Heywood case)."
        found.append(Caution(f"{text} Look for near-duplicates, or lower the rank.", True))
    elif state.model.status != Status.CONVERGED:
        text = f"The fit did not converge ({state.model.status}). Raise max_iter or lower the rank."
        found.append(Caution(text, is_short=True))
    return found
