"""Judge each claim by a stated threshold, so that the text cannot contradict a rerun.

Two questions are kept apart: whether the paper's numbers come back when we repeat its runs, and
whether the claim holds when every method has its best settings. Each test on the tables is first
put to the paper's own numbers, and its threshold is one that they pass.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from common import latex
from common.latex import share, span
from common.trends import exponent
from paper.published import in_their_rows
from paper.solvers import BEST, REPEATED

LINEAR_FIT, EXPONENT_SLACK, HALFWAY = 0.98, 0.1, 2.5
TIME_NOISE, EXPONENT_NOISE = 1.3, 0.1  # A factor between two times; a difference in an exponent.
HEAD, TAIL, MUCH_MORE = 0.9, 1.1, 1.5
CLOSE, NO_WORSE = 1.35, 1.05  # The paper's own tables reach 1.32 and 1.02.
FEW = 50  # Samples for each variable, which the paper calls a small number.
DEPENDENT = 3  # A slowdown beyond this factor counts as a dependence on the spectrum.
HOLDS = "holds", "holds in part", "does not hold"
REPRODUCED = "reproduced", "partly reproduced", "not reproduced"


class Outcome(NamedTuple):
    """`passed` has an entry for each case: None if it rests on a time within noise of its limit."""

    found: str
    passed: Sequence[bool | None]

    def verdict(self, words: Sequence[str] = HOLDS) -> str:
        """`words` are for when all cases pass, when some do, and when none does."""
        if not self.passed:
            return "not run"
        clear = {bool(case) for case in self.passed if case is not None}
        if None in self.passed and len(clear) < 2:
            return "too close to call"
        return words[0 if all(self.passed) else 1 if any(self.passed) else 2]


class Claim(NamedTuple):
    """`name` is that of its macros. Only a claim on the tables is `published` and `repeated`."""

    name: str
    quote: str
    place: str
    test: str
    best: Outcome
    published: Outcome | None = None
    repeated: Outcome | None = None


def judge(
    results: dict[str, pd.DataFrame], published: pd.DataFrame, tables: list[tuple[int, int]]
) -> list[Claim]:
    """`results` has the metrics, the traces on real data and each experiment, by file name."""
    rows = results["metrics"]
    return [
        *_on_tables(rows[rows.data == "synthetic"], published, tables),
        _on_real_data(rows[rows.data != "synthetic"], results["real_traces"]),
        *_on_theorems(results),
        *_on_costs(results["cost"], results["iterations"]),
    ]


def linear_rate(errors: pd.Series) -> tuple[float, float]:
    """Return the factor by which the error falls in an iteration, and that line's R²."""
    logs = np.log(errors[errors > 1e-10].to_numpy())
    if len(logs) < 3:  # It vanished at once.
        return 0, 1
    steps = np.arange(len(logs))
    return float(np.exp(np.polyfit(steps, logs, 1)[0])), float(np.corrcoef(steps, logs)[0, 1] ** 2)


def slowdown(cost: pd.DataFrame, solver: str, varied: str) -> float:
    """Return the most work over that on the easiest spectrum. Counts do not vary between runs."""
    runs = cost[(cost.solver == solver) & (cost.varied == varied)]
    work = runs.dropna(subset="work").sort_values("value").work
    return float(work.max() / work.iloc[0]) if len(work) else np.nan


def pair(values: Sequence[float]) -> str:
    return "{} (EP-LVM) and {} (AP-LVM)".format(*map(latex.rounded, values))


# Each test takes means that are indexed by size, ratio and the paper's name for the solver.
_THEIRS, _CONVEX = ["ep", "ap1", "ap2"], ["admm", "sdp"]


def _of(means: pd.DataFrame, solvers: list[str]) -> pd.DataFrame:
    return means[means.index.isin(solvers, level="solver")]


def _over(means: pd.DataFrame, solvers: list[str], other: str, column: str) -> pd.Series:
    own, below = _of(means, solvers)[column], _of(means, [other])[column].droplevel("solver")
    return (own / below.reindex(own.index.droplevel("solver")).to_numpy()).dropna()


def _proper(means: pd.DataFrame) -> Outcome:
    shares = _of(means, _THEIRS).eval("rank / true_rank")
    return Outcome(f"{span(shares)} times $r$", list(shares <= 1))


def _improper(means: pd.DataFrame) -> Outcome:
    shares = _of(means, _CONVEX).eval("rank / true_rank")
    return Outcome(f"{span(shares)} times $r$", list(shares >= MUCH_MORE))


def _close(means: pd.DataFrame) -> Outcome:
    ratios = _over(means, ["ap1", "ap2"], "ep", "error")
    return Outcome(f"{span(ratios, 3)} times", list(ratios <= CLOSE))


def _better(means: pd.DataFrame) -> Outcome:
    ratios = _over(means, _THEIRS, "admm", "error")
    return Outcome(f"{span(ratios, 3)} times", list(ratios <= NO_WORSE))


def _few(means: pd.DataFrame) -> Outcome:
    few = means[means.index.get_level_values("ratio") <= FEW]
    theirs, convex = _of(few, _THEIRS).error, _of(few, _CONVEX).error
    return Outcome(f"{span(theirs)}, against {span(convex)}", [*(theirs < 1), *(convex >= 1)])


def _faster(means: pd.DataFrame, column: str = "seconds_per_iteration") -> Outcome:
    ratios = _over(means, ["ep", "ap1"], "admm", column)
    passed = [_beyond_noise(-np.log(ratio), np.log(TIME_NOISE)) for ratio in ratios]
    return Outcome(f"{span(ratios)} times", passed)


def _on_tables(
    rows: pd.DataFrame, published: pd.DataFrame, tables: list[tuple[int, int]]
) -> list[Claim]:
    tabled = rows[rows.set_index(["size", "ratio"]).index.isin(tables)]

    def put(test: Callable[[pd.DataFrame], Outcome], rows: pd.DataFrame = tabled) -> list[Outcome]:
        best, repeated = (in_their_rows(rows, names) for names in (BEST, REPEATED))
        return [test(best), test(published), test(repeated)]

    converged = tabled.query("stop == 'convergence' and status == 'converged'")
    raced = in_their_rows(converged, {"ep": "ep", "ap1": "ap1-mended", "admm": "admm"})
    return [
        Claim(
            "Proper",
            "``their output is a rank-$r$ estimate''",
            "Section 1.2",
            "The rank of EP-LVM and AP-LVM is at most $r$.",
            *put(_proper),
        ),
        Claim(
            "Convex",
            "``the convex methods strictly produce an estimate of rank larger than 5''",
            "Section 5",
            f"Their rank is at least {MUCH_MORE}$r$.",
            *put(_improper),
        ),
        Claim(
            "Close",
            "AP-LVM has a ``negligible loss in performance''",
            "Section 1.3",
            f"Its error is at most {CLOSE} times EP-LVM's.",
            *put(_close),
        ),
        Claim(
            "Better",
            "They ``produce better estimates of $L$ compared to ADMM and CVX''",
            "Section 5",
            f"Their error is at most {NO_WORSE} times ADMM's.",
            *put(_better),
        ),
        Claim(
            "Few",
            "They work ``where $n$ is very small'', and the convex methods do not",
            "Section 5, Figure 2(a, b)",
            rf"At $n\le{FEW}p$ their error is below 1, that of $L=0$, and the convex one is not.",
            *put(_few, rows),
        ),
        Claim(
            "Faster",
            "``computational speed-ups over existing methods''",
            "Abstract, Section 5",
            "EP-LVM and AP-LVM(1) take less time than ADMM: for one iteration, or at their best to "
            "the same gap.",
            _faster(raced, "seconds"),
            *put(_faster)[1:],
        ),
    ]


def _on_real_data(rows: pd.DataFrame, traces: pd.DataFrame) -> Claim:
    runs = rows[rows.solver.isin(_THEIRS) & (rows.sign > 0) & rows.nll.notna()]
    passed = []
    for run in runs.itertuples():
        if run.status == "unbounded":
            passed.append(False)
        else:
            values = traces[(traces.solver == run.solver) & (traces.sign > 0)].nll
            rate, fit = linear_rate((values - (run.nll - run.gap)).clip(lower=0))
            passed.append(rate < 1 and fit >= LINEAR_FIT)
    unbounded = runs.status == "unbounded"
    return Claim(
        "Real",
        "On real data, ``all three algorithms demonstrate linear convergence''",
        "Section 5, Figure 2(c)",
        rf"$F$ has a minimum, and the log gap to it falls on a line with $R^2\ge{LINEAR_FIT}$.",
        Outcome(
            f"no minimum in {share(unbounded)} runs"
            if unbounded.any()
            else f"a line in {share(passed)} runs",
            passed,
        ),
    )


def _on_theorems(results: dict[str, pd.DataFrame]) -> list[Claim]:
    exact = results["convergence"].query("ratio == inf")
    lines = [linear_rate(exact.error[exact.solver == solver]) for solver in ("ep", "ap1")]
    groups = results["rates"].groupby(["varied", "solver"])
    slopes = groups.apply(lambda runs: exponent(runs.value, runs.error))
    ideal = np.where(slopes.index.get_level_values("varied") == "n", -0.5, 0.5)
    deepest = results["projections"].query("depth == depth.max()")
    holds = (deepest["head"] >= HEAD) & (deepest["tail"] <= TAIL)
    lowest = results["negativity"].groupby("ratio").share.max()
    return [
        Claim(
            "Linear",
            "``both our proposed algorithms enjoy global linear convergence''",
            "Section 1.2, Theorems 4.1 and 4.3",
            rf"Without noise, the log error falls on a line with $R^2\ge{LINEAR_FIT}$.",
            Outcome(
                f"a factor of {pair([rate for rate, _ in lines])} per iteration",
                [rate < 1 and fit >= LINEAR_FIT for rate, fit in lines],
            ),
        ),
        Claim(
            "Rate",
            "``the sample complexity of both algorithms scales as $n=O(pr)$''",
            "Section 4, Theorem 4.6",
            rf"The error's exponents are within {EXPONENT_SLACK} of those of $\sqrt{{rp/n}}$.",
            Outcome(
                "; ".join(f"{span(slopes[name])} in ${name}$" for name in "npr"),
                list(abs(slopes - ideal) <= EXPONENT_SLACK),
            ),
        ),
        Claim(
            "Krylov",
            "Block Krylov serves ``for both head and tail projections''",
            "Section 4",
            rf"At depth $\log p$, $c_H\ge{HEAD}$ and $c_T\le{TAIL}$ in 99\% of the draws, on each "
            "spectrum.",
            Outcome(
                rf"$c_H\ge{deepest['head'].min():.3f}$ and $c_T\le{deepest['tail'].max():.3f}$",
                list(holds.groupby(deepest.spectrum).mean() >= 0.99),
            ),
        ),
        Claim(
            "Negative",
            "``the absolute value of the minimum eigenvalue of $L^t$ is small''",
            "Theorem 4.5",
            "No iterate passes the theorem's bound, with its open constant set to 1.",
            Outcome(f"at most {lowest.max():.2f} times that bound", list(lowest <= 1)),
        ),
    ]


def _on_costs(cost: pd.DataFrame, iterations: pd.DataFrame) -> list[Claim]:
    timed = (iterations[iterations.solver == solver] for solver in ("ep", "ap1-mended"))
    powers = [exponent(runs["size"], runs.seconds) for runs in timed]
    margins = [powers[0] - HALFWAY, HALFWAY - powers[1]]
    ours = [slowdown(cost, solver, "condition") for solver in ("ep", "ap1-mended")]
    others = [slowdown(cost, solver, "condition") for solver in ("factored", "ap2-mended")]
    return [
        Claim(
            "Growth",
            "EP-LVM's time ``can be cubic'', and AP-LVM's is ``nearly quadratic''",
            "Section 1.2, Table 1",
            f"Up to $p={iterations['size'].max()}$, an iteration's exponent is above {HALFWAY} "
            "for EP-LVM, and below that for AP-LVM(1).",
            Outcome(
                f"exponents of {pair(powers)}",
                _known(powers, [_beyond_noise(margin, EXPONENT_NOISE) for margin in margins]),
            ),
        ),
        Claim(
            "Independent",
            "``Spectral dependency: No''",
            "Table 1",
            f"The condition number of an $L^*$ of rank $r$ grows their work at "
            f"most {DEPENDENT}-fold.",
            Outcome(pair(ours), _known(ours, [factor <= DEPENDENT for factor in ours])),
        ),
        Claim(
            "Dependent",
            "The factored method ``depends heavily on the condition number'', and Lanczos is "
            "``spectrum-dependent''",
            "Sections 2 and 5",
            f"The same condition number grows their work over {DEPENDENT}-fold.",
            Outcome(
                "{} (factored) and {} (Lanczos)".format(*map(latex.rounded, others)),
                _known(others, [factor > DEPENDENT for factor in others]),
            ),
        ),
    ]


def _beyond_noise(margin: float, noise: float) -> bool | None:
    return None if abs(margin) <= noise else bool(margin > 0)


def _known(values: list[float], passed: Sequence[bool | None]) -> list[bool | None]:
    return [test for value, test in zip(values, passed, strict=True) if np.isfinite(value)]
