"""The options of `lvggm fit`, under the names of its flags."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from lvggm import rules
from lvggm.io.hints import Hints
from lvggm.preparation.transforms import TRANSFORMS

CENSORED = "censored"  # Among a joined table's transforms, it does what --censored does for DATA.


@dataclass(frozen=True)
class Request(Hints):
    top: int | None = None
    prevalence: float | None = None
    alpha: Any = "auto"
    rank: Any = "auto"
    fdr: float | None = None
    dependence: Any = "auto"
    transform: Sequence[str] = ()
    n_samples: int | None = None
    sparse: str | None = None
    metadata: str | None = None
    match: str | None = None
    annotations: str | None = None
    margins: Any = "auto"
    censored: bool = False
    check: bool = False
    remove_hidden: bool = False
    prior: str | None = None
    between: bool = False
    communities: str | None = None
    label: str | None = None
    join: Sequence[Sequence[str]] = ()

    @property
    def is_tested(self) -> bool:
        return self.alpha == "auto" and self.sparse is None

    @property
    def files(self) -> list[str]:
        """What is read besides DATA."""
        others = filter(None, [self.sparse, self.prior, self.metadata, self.annotations])
        return [*others, *(file for file, *_ in self.join)]

    def __post_init__(self) -> None:
        rules.checked(self.skip_rule)
        if self.covariance != (self.n_samples is not None):
            raise ValueError("--covariance and --n-samples go together; give both or neither.")
        if self.covariance and set(self.transform) - {"none"}:
            raise ValueError("--transform applies to samples, so it cannot go with --covariance.")
        if self.covariance and (self.metadata or self.descriptors):
            raise ValueError(
                "--metadata, --adjust, --subject, --group, --time and --where need the samples."
            )
        if self.covariance and (self.join or self.censored or self.margins == "ranks"):
            raise ValueError("--join, --censored and --margins ranks need the samples themselves.")
        if self.covariance and (self.remove_hidden or self.prevalence):
            raise ValueError("--remove-hidden and --prevalence need the samples themselves.")
        if self.match is not None and self.metadata is None:
            raise ValueError("--match names a column of --metadata, which is not given.")
        if self.check and (self.covariance or self.sparse is not None):
            raise ValueError(
                "--check refits the network to samples; leave out --covariance and --sparse."
            )
        if len(self.time) > 2:
            raise ValueError("--time can be given twice at most, as for the day and the prompt.")
        if self.time and (self.dependence == "none" or not self.is_tested):
            raise ValueError("--time cannot go with --dependence none, --alpha or --sparse.")
        if odd := [one for one in self.where if not all(one.partition("="))]:
            raise ValueError(f"--where {odd[0]} lacks a name or a value. Write --where NAME=VALUE.")
        for file, *steps in self.join:
            if unknown := [step for step in steps if step not in [*TRANSFORMS, CENSORED]]:
                raise ValueError(
                    f"--join {file} is followed by {unknown[0]!r}, which is not one of "
                    f"{', '.join([*TRANSFORMS, CENSORED])}. Give each table a --join of its own."
                )
        if self.margins == "ranks" and not self.is_tested:
            raise ValueError("With --alpha or --sparse, use --transform rank for --margins ranks.")
        if self.sparse is not None and self.alpha != "auto":
            raise ValueError("--sparse gives the network, so --alpha has nothing to choose.")
        if self.group and not self.is_tested:
            raise ValueError("--group chooses the edges by tests; leave out --alpha and --sparse.")
        if self.prior is not None and not self.is_tested:
            raise ValueError("Only the tests can weigh --prior; leave out --alpha and --sparse.")
