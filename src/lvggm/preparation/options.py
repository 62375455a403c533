"""The settings of a fit, as `LatentGraphicalLasso` documents them, and their checks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from lvggm import rules
from lvggm.diagnostics import Diagnostic, diagnose
from lvggm.preparation.dataset import Dataset
from lvggm.preparation.lists import is_edge_list
from lvggm.solvers import checks

_LEAVE_OUT = "Leave out alpha, gamma, criterion and sparse, or else"


@dataclass(frozen=True, eq=False)
class Options:
    alpha: Any = "auto"
    rank: Any = "auto"
    fdr: float = 0.05
    dependence: str = "auto"
    margins: str = "auto"
    criterion: str | None = None
    gamma: float | None = None
    cv: Any = 5
    sparse: Any = None
    prior: Any = None
    max_iter: int = 500
    tol: float = 1e-6
    verbose: bool = False
    n_jobs: int | None = None
    skip_rules: Sequence[str] = ()

    @property
    def is_tested(self) -> bool:
        """Whether tests choose the edges, or weigh a list of them, and not a penalty or a given
        S."""
        others = self.criterion, self.gamma, self.sparse
        is_free = checks.is_auto(self.alpha) and all(value is None for value in others)
        return is_free or self.is_listed

    @property
    def is_listed(self) -> bool:
        """Whether `sparse` lists the whole network's pairs."""
        return is_edge_list(self.sparse)

    @property
    def given_rank(self) -> int | None:
        return None if checks.is_auto(self.rank) else int(self.rank)

    def check(self, data: Dataset) -> None:
        checks.check_choice(self.dependence, "dependence", ["auto", "serial", "none"])
        checks.check_choice(self.margins, "margins", ["auto", "ranks", "ties", "gaussian"])
        checks.check_choice(self.criterion, "criterion", ["ebic", "cv", None])
        rules.checked(self.skip_rules)
        checks.check_limits(self.max_iter, self.tol, None)
        if checks.check_number(self.fdr, "fdr") >= 1:
            raise ValueError(f"fdr is a share, such as 0.05; it must be below 1, not {self.fdr}.")
        if not checks.is_auto(self.rank):
            checks.check_integer(self.rank, "rank", 0, max(data.size - 1, 1))
        if not checks.is_auto(self.alpha):
            checks.check_number(self.alpha, "alpha", allow_zero=True)
        if self.gamma is not None:
            checks.check_number(self.gamma, "gamma", allow_zero=True)
        if self.n_jobs is not None and not checks.check_integer(self.n_jobs, "n_jobs", -(2**31)):
            raise ValueError("n_jobs cannot be 0. Give a number of threads, or -1 for all.")
        if self.prior is not None and (self.is_listed or not self.is_tested):
            raise ValueError(f"Only the tests can weigh a prior. {_LEAVE_OUT} prior.")
        if data.is_covariance and self.dependence == "serial":
            raise ValueError("dependence='serial' needs the samples; a covariance has no order.")
        if data.is_covariance and self.margins == "ranks":
            raise ValueError("margins='ranks' needs the samples; a covariance has no ranks.")
        if data.times is not None and self.dependence == "none":
            raise ValueError("With times the samples form series. Leave out dependence='none'.")
        if (self.dependence == "serial" or data.times is not None) and not self.is_tested:
            raise ValueError(
                f"Only the tests allow for serial dependence. {_LEAVE_OUT} dependence and times."
            )
        if self.margins == "ranks" and not self.is_tested:
            raise ValueError(
                f"A penalised fit takes the values as they are. {_LEAVE_OUT} margins; or pass "
                "normal scores."
            )

    def ignored(self, data: Dataset) -> list[Diagnostic]:
        """Return a warning for each setting that the others leave without effect."""
        found = [UNUSED_FDR] if self.fdr != Options.fdr and not self.is_tested else []
        if self.sparse is not None and not checks.is_auto(self.alpha):
            found.append(diagnose("ignored", option="alpha", reason="when the network is given"))
        if self.gamma is not None and self.criterion == "cv":
            found.append(diagnose("ignored", option="gamma", reason="on cross-validation"))
        if data.groups is not None and self.criterion != "cv":
            found.append(diagnose("groups_ignored"))
        return found


UNUSED_FDR = diagnose("ignored", option="fdr", reason="unless tests choose the edges")
