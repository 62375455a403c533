"""Put the default fit into tables and words."""

from typing import Any

import numpy as np

from lvggm.inference.estimate import Caution, Estimate, Rival, Traits
from lvggm.inference.evidence import subjects
from lvggm.inference.evidence.fdr import LONE
from lvggm.inference.evidence.pairs import correlation_at
from lvggm.inference.evidence.scanning import MOST_TESTS
from lvggm.inference.evidence.weighing import Evidence
from lvggm.inference.model.network import Model, partial_correlations, without_shift
from lvggm.inference.preparation.samples import Prepared
from lvggm.inference.selection.candidates import Reading
from lvggm.inference.selection.edges import Network
from lvggm.inference.selection.stepwise import Search, State
from lvggm.inference.selection.working import Views
from lvggm.inference.studies import centrality
from lvggm.inference.studies.lags import Regression
from lvggm.linalg import Array
from lvggm.linalg.gram import row_products, sparse_times
from lvggm.linalg.scan import largest_products
from lvggm.result import Status

_OUT_OF_REACH = 0.8  # Hardly any real partial correlation is larger.
_CROWDED = 0.4  # With so many parameters for each entry of C, edges can stand in for a factor.


def described(
    prepared: Prepared,
    views: Views,
    tried: list[Reading],
    network: Network,
    rival: State | None,
    model: Model,
) -> Estimate:
    """`model` is the network's, as it predicts new samples."""
    search, samples, state = views.traits, views.traits.samples, network.state
    n_cycles = model.rank - search.hidden(state)
    plain = state if samples.cells is None else tried[0].state
    pairs, tests, intervals = _tables(search, state, model, network.evidence)
    path = [
        (
            _equivalent_alpha(search, one.state),
            search.hidden(one.state) + n_cycles,
            len(one.state.model.edges),
            one.score,
        )
        for one in [tried[0]._replace(state=plain), *tried[1:]]
    ]
    path[0] = (*path[0][:2], len(model.edges), path[0][3])
    return Estimate(
        location=prepared.location,
        scale=prepared.scale,
        sparse=model.sparse,
        factor=model.factor,
        loadings=model.loadings,
        spectrum=_spectrum(plain, views.working.samples.shift),
        n_samples=max(round(prepared.n_samples * samples.share.mean() ** 2), 3),
        alpha=path[0][0],
        path=path,
        status=str(state.model.status),
        n_iter=state.model.n_iter,
        heywood=np.array(state.model.heywood, int),
        cautions=_cautions(search, state, rival, n_cycles),
        notes=_notes(search, state, tried),
        pairs=pairs,
        tests=tests,
        shift=prepared.plain.shift,
        rival=None if rival is None else _rival(search, rival, n_cycles),
        traits=_traits(prepared, state),
        intervals=intervals,
        **_lagged(prepared, state, search.fdr),
    )


def _lagged(prepared: Prepared, state: State, fdr: float) -> dict[str, Any]:
    """The coefficients are given in the data's units."""
    if prepared.lags is None:
        return {}
    pairs, tests, _ = Regression(prepared.samples, prepared.lags, fdr).under(state.model)
    scale = prepared.scale * (1 if prepared.seasons is None else prepared.seasons.gain)
    tests[:, :3] *= (scale[pairs[:, 1]] / scale[pairs[:, 0]])[:, None]
    return {"lagged_pairs": pairs, "lagged_tests": tests}


def _spectrum(state: State, shift: Array | None) -> Array:
    """Return the eigenvalues of SC."""
    sparse = state.model.definite().sparse
    root = without_shift(state.completion.root, shift, sparse)
    values = np.linalg.eigvalsh(root.T @ sparse_times(sparse, root))[::-1]
    return np.r_[np.maximum(values, 0), np.zeros(len(root))][: len(root)]


def _traits(prepared: Prepared, state: State) -> Traits | None:
    samples, filling = prepared.samples, state.completion.filling
    if filling is None:
        return None
    spread, doubt = np.sqrt(state.completion.variances(samples.shift)), filling.doubt[:, 0]
    if samples.values is not prepared.plain.values:  # Innovations say little about the levels.
        return Traits(0 * spread, 0 * prepared.slopes, spread, doubt)
    length = samples.values.shape[1]
    offset = np.broadcast_to(filling.offset, samples.values.shape)
    gain = prepared.scale * np.sqrt(length)
    slopes = samples.design.slopes(offset, None) * gain[:, None]
    return Traits(offset.mean(axis=1) * gain, slopes, spread, doubt)


def _tables(
    search: Search, state: State, model: Model, evidence: Evidence
) -> tuple[Array, Array, Array]:
    """Return the rows of `edge_tests_`, and the intervals of `centrality_`.

    An edge's interval is centred on its weight, and allows for subjects who differ in it.
    """
    count = min(max(MOST_TESTS, len(model.edges)), len(evidence.q_values))
    tests = evidence.tests.take(np.arange(count)).as_fitted(model)
    is_edge = np.isin(tests.pairs, model.edges)
    if search.samples.design.first.sum() > 1:
        spread = subjects.between(search.residuals(state), tests.pairs[is_edge])
        tests.error[is_edge] = spread.added_to(tests.error[is_edge] ** 2, search.samples.dof) ** 0.5
        tests.dof[is_edge] = np.minimum(tests.dof[is_edge], spread.dof)
    table = np.c_[tests.estimate, *tests.interval(), tests.p_value, evidence.q_values[:count]]
    intervals = centrality.intervals(tests, 1 - evidence.null_chance[:count], is_edge, model.size)
    return np.c_[np.divmod(tests.pairs, model.size)], table, intervals


def _rival(search: Search, state: State, n_cycles: int) -> Rival:
    model = state.model.definite()
    ends = np.c_[np.divmod(model.edges, model.size)]
    return Rival(
        search.hidden(state) + n_cycles, ends, partial_correlations(model.sparse, model.edges)
    )


def _equivalent_alpha(search: Search, state: State) -> float:
    """The graphical lasso at α keeps about the pairs whose residual covariance exceeds α."""
    model, root = state.model, state.completion.root
    rest = np.hstack([model.without_factors(root), model.directions], dtype=np.float32)
    if (likely := search.scanner.likely(model)) is None:
        sizes = largest_products(rest, len(model.edges) + 1, 0)[1]
    else:
        sizes = np.abs(row_products(rest, rest, *np.divmod(likely, model.size)))
    sizes = np.sort(sizes)[-len(model.edges) - 1 :]
    return float(max(sizes[:2].mean() if len(model.edges) else 1.1 * sizes.sum(), 1e-3))


def _reach(search: Search, state: State) -> float:
    """Return the smallest partial correlation that a lone edge could have."""
    samples, filling = search.samples, state.completion.filling
    share = 1 if filling is None else float(filling.kept.mean())
    level = search.fdr * LONE / max(samples.n_pairs, 1)
    return correlation_at(level, samples.dof * share**2 - 1)


def _notes(search: Search, state: State, tried: list[Reading]) -> list[str]:
    notes = []
    most, hidden = max(search.hidden(one.state) for one in tried), search.hidden(state)
    if most > hidden + 1:
        notes.append(
            f"Models with up to {most} hidden variables were tried, and {hidden} chosen: edges "
            "explain the others as well or better. Look among the modules, or set the rank."
        )
    if not len(state.model.edges):
        notes.append(
            f"A partial correlation under {_reach(search, state):.2f} could not have been found."
        )
    return notes


def _cautions(search: Search, state: State, rival: State | None, n_cycles: int) -> list[Caution]:
    found = []
    size, edges = search.samples.size, len(state.model.edges)
    if (reach := _reach(search, state)) > _OUT_OF_REACH:
        found.append(
            Caution(
                f"There are too few samples for {search.samples.size} variables: only a partial "
                f"correlation above {reach:.2f} could be found, so a missing edge means nothing. "
                "Use more samples or fewer variables."
            )
        )
    doubt = "The data cannot tell a hidden variable from a network here"
    if rival is not None:
        shared = np.isin(state.model.edges, rival.model.edges).sum()
        advice = f"Trust most the {shared} edges that both have" if shared else "They share no edge"
        text = (
            f"{doubt}: rank {search.hidden(rival) + n_cycles} with {len(rival.model.edges)} "
            f"edges fits about as well as rank {search.hidden(state) + n_cycles} with {edges}. "
            f"{advice}; readings_ (readings.csv) lists the edges of each."
        )
        found.append(Caution(text))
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
