"""Planted networks, as instruments and studies record them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.signal import lfilter

from lvggm.linalg import Array
from lvggm.simulate import draw_samples, network_model

Random = np.random.Generator


class Study(NamedTuple):
    """`given` are the arguments of `fit`, and `lagged` is the truth as [target, source]."""

    table: Array
    given: dict[str, Any] = {}  # noqa: RUF012
    lagged: Array | None = None


class Parts(NamedTuple):
    """Samples of the network with precision `sparse`, and what the hidden variables add."""

    own: Array
    shared: Array
    sparse: Array
    rng: Random

    @property
    def latent(self) -> Array:
        return (values := self.own + self.shared) / values.std(axis=0)


def _plain(parts: Parts) -> Study:
    return Study(parts.latent)


def _dominated(parts: Parts) -> Study:
    length, size = parts.own.shape
    market = parts.rng.normal(size=(length, 1)) * parts.rng.uniform(2, 4, size)
    return Study(parts.own + parts.shared + market)


def _tails(parts: Parts) -> Study:
    return Study(parts.latent / np.sqrt(parts.rng.chisquare(5, (len(parts.own), 1))))


def _gaps(parts: Parts) -> Study:
    return Study(np.where(parts.rng.random(parts.own.shape) < 0.25, np.nan, parts.latent))


def levels(values: Array, count: int, rng: Random) -> Array:
    cuts = np.linspace(-1.6, 1.6, count + 1)[1:-1] + rng.uniform(-1, 1, (values.shape[1], 1))
    return np.sum(values[..., None] > cuts, axis=2).astype(float)


def _limit(parts: Parts) -> Study:
    return Study(np.maximum(parts.latent, parts.rng.uniform(-2, 0.3, len(parts.sparse))))


def _reads(parts: Parts, level: float) -> Array:
    rng, (length, size) = parts.rng, parts.own.shape
    rates = 1.2 * parts.latent + rng.normal(level, 1.2, size) + rng.normal(0, 0.6, (length, 1))
    return np.log1p(rng.poisson(np.exp(rates)))


def _taxa(parts: Parts) -> Study:
    return Study((logs := _reads(parts, 2)) - logs.mean(axis=1, keepdims=True))


def _seasons(parts: Parts) -> Study:
    rng, (length, size) = parts.rng, parts.own.shape
    angles = np.arange(length)[:, None] * np.pi / 6 + rng.uniform(0, 2 * np.pi, size)
    return Study(parts.latent + rng.exponential(0.7, size) * np.exp(np.sin(angles)))


def _covariates(parts: Parts) -> Study:
    known = parts.rng.normal(size=(len(parts.own), 5))
    effects = known @ parts.rng.normal(0, 0.5, (5, len(parts.sparse)))
    return Study(parts.latent + effects, {"covariates": known})


def _visits(parts: Parts) -> Study:
    who = np.arange(len(parts.own)) // 6
    means = parts.rng.normal(0, 1.5, (who.max() + 1, len(parts.sparse)))
    return Study(parts.latent + means[who], {"subjects": who})


def _diary(parts: Parts) -> Study:
    """Each person has 50 prompts, and misses a fifth. Without edges no variable leads another."""
    rng, values, (length, size) = parts.rng, parts.own.copy(), parts.own.shape
    lagged, (who, when) = np.diag(rng.uniform(0.2, 0.5, size)), np.divmod(np.arange(length), 50)
    count = size // 2 * bool(np.triu(parts.sparse, 1).any())
    lagged.flat[rng.choice(np.flatnonzero(lagged == 0), count, replace=False)] = 0.2
    for row in np.flatnonzero(when):
        values[row] += lagged @ values[row - 1]
    values += (
        lfilter([0.85], [1, -0.5], parts.shared, axis=0) + rng.normal(size=(length, size))[who]
    )
    kept = rng.random(length) > 0.2
    return Study(values[kept], {"subjects": who[kept], "times": when[kept]}, lagged)


def _relatives(parts: Parts, size: int = 10, share: float = 0.6) -> Study:
    """So many rows have this share of their own variance in common, in no telling order."""
    family = parts.rng.permutation(len(parts.own)) // size
    common = draw_samples(parts.sparse, family.max() + 1, parts.rng)[family]
    return Study((1 - share) ** 0.5 * parts.own + share**0.5 * common + parts.shared)


def _tissue(parts: Parts) -> Study:
    side = round(len(parts.own) ** 0.5)
    field = draw_samples(parts.sparse, side**2, parts.rng).reshape(side, side, -1)
    field = gaussian_filter(field, 2, mode="wrap", axes=(0, 1)).reshape(side**2, -1)
    own = (parts.own + field * parts.own.std() / field.std()) / 2**0.5
    return Study(parts.rng.permutation(own + parts.shared))


def _copies(parts: Parts) -> Study:
    """Five imputations of one table are stacked."""
    rng, table = parts.rng, parts.latent[: len(parts.own) // 5]
    noise = rng.normal(0, 0.5, (5, *table.shape)) * (rng.random(table.shape) < 0.15)
    return Study(rng.permutation((table + noise).reshape(-1, table.shape[1])))


def _curved(parts: Parts) -> Study:
    return Study(parts.own + parts.shared + 0.25 * parts.shared**2)


def _dominated_levels(parts: Parts) -> Study:
    values = _dominated(parts)[0]
    return Study(levels(values / values.std(axis=0), 5, parts.rng))


class Kind(NamedTuple):
    """`graph` is one of `network_model`'s, or "dense". `rank` is None if none is right."""

    group: str
    n_samples: int
    size: int
    hidden: int
    rank: int | None
    graph: str = "random"
    recorded: Callable[[Parts], Study] = _plain
    margins: Any = "auto"


_A, _B, _C = "Gaussian", "Recorded otherwise", "Designs"
HARD = "Chosen to be hard"
KINDS = {
    "random graph": Kind(_A, 300, 100, 5, 5),
    "modules": Kind(_A, 400, 60, 3, 3, "modules"),
    "hubs": Kind(_A, 130, 128, 4, 4, "hub"),
    "wide": Kind(_A, 200, 1000, 4, 4),
    "no hidden variable": Kind(_A, 300, 20, 0, 0, "chain"),
    "one dominant factor": Kind(_A, 500, 60, 3, 4, recorded=_dominated),
    "heavy tails": Kind(_B, 500, 60, 3, 3, recorded=_tails),
    "skewed, by ranks": Kind(
        _B, 500, 60, 3, 3, "random", lambda x: Study(np.exp(x.latent)), "ranks"
    ),
    "a quarter missing": Kind(_B, 600, 60, 3, 3, recorded=_gaps),
    "five levels": Kind(_B, 2000, 25, 2, 2, recorded=lambda x: Study(levels(x.latent, 5, x.rng))),
    "yes or no": Kind(_B, 2000, 60, 3, 3, recorded=lambda x: Study(levels(x.latent, 2, x.rng))),
    "detection limits": Kind(_B, 500, 80, 3, 3, recorded=_limit),
    "log-ratios of counts": Kind(_B, 800, 80, 3, 3, recorded=_taxa),
    "sparse counts": Kind(_B, 1500, 80, 3, 4, recorded=lambda x: Study(_reads(x, 0))),
    "autocorrelation": Kind(
        _C, 600, 60, 3, 3, recorded=lambda x: Study(lfilter([1], [1, -0.8], x.latent, axis=0))
    ),
    "seasons": Kind(_C, 480, 60, 2, None, recorded=_seasons),
    "covariates": Kind(_C, 400, 60, 3, 3, recorded=_covariates),
    "repeated visits": Kind(_C, 480, 60, 3, 3, recorded=_visits),
    "diary": Kind(_C, 2000, 20, 1, 1, recorded=_diary),
    "relatives": Kind(_C, 1000, 80, 3, 3, recorded=_relatives),
    "distant relatives": Kind(_C, 1000, 80, 3, 3, recorded=lambda x: _relatives(x, 10, 0.2)),
    "spots in a tissue": Kind(_C, 1024, 80, 3, 3, recorded=_tissue),
    "stacked imputations": Kind(_C, 1000, 80, 3, 3, recorded=_copies),
    "few variables": Kind(HARD, 500, 12, 1, 1),
    "few variables, relatives": Kind(
        HARD, 600, 40, 1, 1, recorded=lambda x: _relatives(x, 10, 0.27)
    ),
    "many weak edges": Kind(HARD, 400, 26, 0, 0, "dense"),
    "curved dependence": Kind(HARD, 1000, 60, 2, None, recorded=_curved),
    "dominated levels": Kind(HARD, 500, 60, 3, 4, recorded=_dominated_levels),
}


def network(graph: str, size: int, rng: Random) -> Array:
    """A dense graph has weak positive edges, 4.5 to a variable, as among symptoms."""
    if graph != "dense":
        return network_model(graph, size, 0, rng).sparse
    links = np.triu(
        rng.uniform(0.12, 0.28, (size, size)) * (rng.random((size, size)) < 4.5 / size), 1
    )
    return np.eye(size) - 0.9 * (links + links.T) / np.linalg.eigvalsh(links + links.T)[-1]


def parts_of(sparse: Array, length: int, hidden: int, rng: Random) -> Parts:
    """The first hidden variable moves all variables one way, as it mostly does in measured data."""
    loadings = rng.normal(0, 0.6, (hidden, len(sparse)))
    loadings[:1] = rng.uniform(0.3, 1.2, len(sparse))
    shared = rng.normal(size=(length, hidden)) @ loadings
    return Parts(draw_samples(sparse, length, rng), shared, sparse, rng)


def draw(kind: Kind, has_edges: bool, rng: Random) -> tuple[Study, Array]:
    """Return the study and its S."""
    sparse = network(kind.graph, kind.size, rng) if has_edges else np.eye(kind.size)
    return kind.recorded(parts_of(sparse, kind.n_samples, kind.hidden, rng)), sparse
