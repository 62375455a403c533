"""The options of `lvggm fit`, under the names of its flags."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from lvggm.command.reading.hints import Hints


@dataclass(frozen=True)
class Request(Hints):
    top: int | None = None
    alpha: Any = "auto"
    rank: Any = "auto"
    fdr: float = 0.05
    dependence: Any = "auto"
    transform: Sequence[str] = ()
    n_samples: int | None = None
    sparse: str | None = None
    metadata: str | None = None
    annotations: str | None = None

    def __post_init__(self) -> None:
        if self.covariance != (self.n_samples is not None):
            raise ValueError("--covariance and --n-samples go together; give both or neither.")
        if self.covariance and set(self.transform) - {"none"}:
            raise ValueError("--transform applies to samples, so it cannot go with --covariance.")
        if self.covariance and (self.metadata or self.descriptors):
            raise ValueError(
                "--metadata, --adjust, --subject and --group need the samples themselves."
            )
        if self.sparse is not None and self.alpha != "auto":
            raise ValueError("--sparse gives the network, so --alpha has nothing to choose.")
        if self.group and (self.alpha, self.rank, self.sparse) != ("auto", "auto", None):
            raise ValueError(
                "--group chooses each model by tests; leave out --alpha, --rank and --sparse."
            )
