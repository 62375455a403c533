"""Judge each claim by a stated threshold, so that the text cannot contradict a rerun."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from replication.render import latex
from replication.render.comparison import DEPENDENT, slowdown
from replication.render.numbers import share, span
from replication.trends import exponent

LINEAR_FIT, EXPONENT_SLACK, HALFWAY = 0.98, 0.1, 2.5
TIME_NOISE, EXPONENT_NOISE = 1.3, 0.1  # A factor between two times; a difference in an exponent.
HEAD, TAIL, CLOSE, MUCH_MORE = 0.9, 1.1, 1.1, 1.5
# Both theorems on the curvature, for S = cI, with no sampling error and exact projections.
EP_REACH = (2 / 3**0.5) ** 0.5 - 1
AP_REACH = (1 - 0.75**0.5) / (1 + 0.75**0.5)
CURVATURE = 2 / 3**0.5


class Claim(NamedTuple):
    """`name` makes the macros \\Verdict<name> and \\Found<name>. `passed` has one entry a case,
    which is None if the case rests on a time within noise of its threshold."""

    name: str
    statement: str
    test: str
    found: str
    passed: Sequence[bool | None]

    @property
    def verdict(self) -> str:
        if not self.passed:
            return "not run"
        clear = {bool(case) for case in self.passed if case is not None}
        if None in self.passed and len(clear) < 2:
            return "too close to call"
        if all(self.passed):
            return "reproduced"
        return "partly reproduced" if any(self.passed) else "not reproduced"


def write(
    metrics: str, experiments: list[str], tables: list[tuple[int, int]], table: Path, macros: Path
) -> None:
    results = {Path(path).stem: pd.read_csv(path) for path in experiments}
    rows = pd.read_csv(metrics)
    in_tables = rows[rows.set_index(["size", "ratio"]).index.isin(tables)]
    claims = judge(results, in_tables, rows)
    lines = [[c.statement, c.test, c.found, rf"\textbf{{{c.verdict}}}"] for c in claims]
    caption = (
        "The paper's claims. A claim is reproduced if every case passes its test, partly if some "
        "do, and not if none does. It is too close to call if that turns on a time within "
        "noise of its threshold. The thresholds are ours; the verdicts are computed."
    )
    header, widths = ["Claim", "Test", "Measured", "Verdict"], [0.23, 0.31, 0.25, 0.16]
    align = "".join(rf">{{\raggedright\arraybackslash}}p{{{width}\textwidth}}" for width in widths)
    table.write_text(latex.table(header, lines, align, caption, "tab:claims", spaced=True))
    values = {f"Verdict{c.name}": c.verdict for c in claims}
    values |= {f"Found{c.name}": c.found for c in claims}
    for name, word in {
        "Yes": "reproduced",
        "Partly": "partly",
        "No": "not rep",
        "Close": "too",
    }.items():
        values[f"Claims{name}"] = str(sum(c.verdict.startswith(word) for c in claims))
    macros.write_text(latex.macros(values | {"Claims": len(claims)}))


def judge(
    results: dict[str, pd.DataFrame], in_tables: pd.DataFrame, rows: pd.DataFrame
) -> list[Claim]:
    costs = _costs(results["cost"], results["iterations"])
    return [*_theorems(results), *costs, *_tables(in_tables), _real(rows)]


def _beyond_noise(margin: float, noise: float) -> bool | None:
    return None if abs(margin) <= noise else bool(margin > 0)


def linear_rate(errors: pd.Series) -> tuple[float, float]:
    """Return the factor by which the error falls in an iteration, and that line's R²."""
    logs = np.log(errors[errors > 1e-10].to_numpy())
    steps = np.arange(len(logs))
    return float(np.exp(np.polyfit(steps, logs, 1)[0])), float(np.corrcoef(steps, logs)[0, 1] ** 2)


def _pair(values: list[float], digits: int = 2) -> str:
    return "{} (EP-LVM) and {} (AP-LVM)".format(*[latex.rounded(value, digits) for value in values])


def _theorems(results: dict[str, pd.DataFrame]) -> list[Claim]:
    exact = results["convergence"].query("ratio == inf")
    lines = [linear_rate(exact.error[exact.solver == solver]) for solver in ("ep", "ap1")]
    groups = results["rates"].groupby(["varied", "solver"])
    slopes = groups.apply(lambda runs: exponent(runs.value, runs.error))
    ideal = np.where(slopes.index.get_level_values("varied") == "n", -0.5, 0.5)
    deepest = results["projections"].query("depth == depth.max()")
    holds = (deepest["head"] >= HEAD) & (deepest["tail"] <= TAIL)
    lowest = results["negativity"].groupby("ratio").share.max()
    models = results["conditions"]
    return [
        Claim(
            "Linear",
            "EP-LVM and AP-LVM converge linearly.",
            rf"Without noise, the log error falls on a line with $R^2\ge{LINEAR_FIT}$.",
            f"a factor of {_pair([rate for rate, _ in lines])} per iteration",
            [rate < 1 and fit >= LINEAR_FIT for rate, fit in lines],
        ),
        Claim(
            "Rate",
            r"The error is proportional to $\sqrt{rp/n}$.",
            rf"Each fitted exponent is within {EXPONENT_SLACK} of $\pm1/2$, for both methods.",
            "; ".join(f"{span(slopes[name])} in ${name}$" for name in "npr"),
            list(abs(slopes - ideal) <= EXPONENT_SLACK),
        ),
        Claim(
            "Krylov",
            "Block Krylov is a head and a tail projection.",
            rf"At depth $\log p$, $c_H\ge{HEAD}$ and $c_T\le{TAIL}$ in 99\% of the draws, on each "
            "spectrum.",
            rf"$c_H\ge{deepest['head'].min():.3f}$ and $c_T\le{deepest['tail'].max():.3f}$",
            list(holds.groupby(deepest.spectrum).mean() >= 0.99),
        ),
        Claim(
            "Negative",
            "AP-LVM's negative eigenvalues are bounded.",
            r"Where $(1+\sqrt r)\|L^*\|_2$ is $S/2$, no iterate has one beyond it, at each $n$.",
            f"at most {lowest.max():.2f} times that bound",
            list(lowest <= 1),
        ),
        Claim(
            "Conditions",
            "The theorems cover the experiments (implied, not stated).",
            rf"The models have $(1+\sqrt r)\|L^*\|_2\le{EP_REACH:.3f}\,S_p$, or {AP_REACH:.3f} for "
            rf"AP-LVM, and $M/m\le{CURVATURE:.2f}$.",
            rf"{span(models.reach)} times $S_p$, with $M/m$ of {span(models.curvature)}",
            [
                *(models.reach <= EP_REACH) & (models.curvature <= CURVATURE),
                *(models.reach <= AP_REACH),
            ],
        ),
    ]


def _costs(cost: pd.DataFrame, iterations: pd.DataFrame) -> list[Claim]:
    timed = (iterations[iterations.solver == solver] for solver in ("ep", "ap1-mended"))
    powers = [exponent(runs["size"], runs.seconds) for runs in timed]
    margins = [powers[0] - HALFWAY, HALFWAY - powers[1]]
    ours = [
        slowdown(cost, s, varied) for varied in ("gap", "condition") for s in ("ep", "ap1-mended")
    ]
    theirs = [slowdown(cost, "factored", "condition"), slowdown(cost, "ap2-mended", "gap")]
    return [
        Claim(
            "Growth",
            "EP-LVM takes cubic time, and AP-LVM nearly quadratic.",
            f"Up to $p={iterations['size'].max()}$, an iteration's exponent is above {HALFWAY} "
            "for EP-LVM, and below that for the mended AP-LVM(1).",
            f"exponents of {_pair(powers)}",
            _known(powers, [_beyond_noise(margin, EXPONENT_NOISE) for margin in margins]),
        ),
        Claim(
            "Independent",
            "Their times do not depend on the spectrum.",
            f"A small gap or a bad condition number grows their work at most {DEPENDENT}-fold.",
            f"{_pair(ours[:2])} for the gap; {_pair(ours[2:])} for the condition number",
            _known(ours, [factor <= DEPENDENT for factor in ours]),
        ),
        Claim(
            "Dependent",
            "The factored method and Lanczos do depend on it.",
            f"The condition number slows the first, and the gap the second, over {DEPENDENT}-fold.",
            "{} (factored) and {} (Lanczos)".format(*map(latex.rounded, theirs)),
            _known(theirs, [factor > DEPENDENT for factor in theirs]),
        ),
    ]


def _known(values: list[float], passed: Sequence[bool | None]) -> list[bool | None]:
    return [test for value, test in zip(values, passed, strict=True) if np.isfinite(value)]


def _tables(rows: pd.DataFrame) -> list[Claim]:
    def means(solver: str, column: str, stop: str = "paper") -> pd.Series:
        chosen = rows[(rows.solver == solver) & (rows.stop == stop)]
        if stop == "convergence":
            chosen = chosen[chosen.status == "converged"]
        return chosen.groupby(["size", "ratio"])[column].mean()

    def ratios(solvers: list[str], other: str, column: str, stop: str = "paper") -> pd.Series:
        below = means(other, column, "convergence" if other == "spectral" else stop)
        return pd.concat([means(solver, column, stop) / below for solver in solvers]).dropna()

    proper = ratios(["ep", "ap1"], "spectral", "rank")
    convex = ratios(["admm", "quic-dirty"], "spectral", "rank", "convergence")
    close = ratios(["ap1", "ap2"], "ep", "error")
    # The convex methods are at their best when converged, since their penalty is the oracle's.
    best = means("admm", "error", "convergence")
    better = pd.concat([means(solver, "error") / best for solver in ("ep", "ap1")]).dropna()
    times = {name: means(name, "seconds", "convergence") for name in rows.solver.unique()}
    fastest = pd.DataFrame(times).reindex(columns=["admm", "quic-dirty", "sdp"]).min(axis=1)
    faster = pd.concat(
        [means(name, "seconds", "convergence") / fastest for name in ("ep", "ap1-mended")]
    ).dropna()
    return [
        Claim(
            "Proper",
            "EP-LVM and AP-LVM return rank $r$.",
            "The mean rank is $r$, for both, in each result table.",
            f"{span(proper)} times $r$",
            list(proper == 1),
        ),
        Claim(
            "Convex",
            "Convex methods return a much higher rank.",
            f"At their best penalty, at least {MUCH_MORE}$r$ in each table.",
            f"{span(convex)} times $r$",
            list(convex >= MUCH_MORE),
        ),
        Claim(
            "Close",
            "AP-LVM is about as accurate as EP-LVM.",
            f"As printed, at most {CLOSE} times its error in each table.",
            f"{span(close)} times its error",
            list(close <= CLOSE),
        ),
        Claim(
            "Better",
            "Both are more accurate than the convex methods.",
            "Under the paper's rule, a smaller error than ADMM's optimum in each table.",
            f"{span(better)} times its error",
            list(better < 1),
        ),
        Claim(
            "Faster",
            "Both are faster than the convex methods.",
            "To the same gap, less time than the fastest of them in each table, over the runs that "
            "converge; AP-LVM is mended.",
            f"{span(faster)} times its time",
            [_beyond_noise(-np.log(ratio), np.log(TIME_NOISE)) for ratio in faster],
        ),
    ]


def _real(rows: pd.DataFrame) -> Claim:
    runs = rows[(rows.data != "synthetic") & (rows.sign > 0) & rows.nll.notna()]
    return Claim(
        "Real",
        "The real data shows linear convergence.",
        r"The objective has a minimum. Derived, not measured: $n\le p$ rules one out.",
        f"unbounded in {share(runs.status == 'unbounded')} runs",
        list(runs.status != "unbounded"),
    )
