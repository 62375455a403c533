"""The numbers and comparisons in the manuscript's text, as LaTeX macros."""

from pathlib import Path
from typing import Any

import pandas as pd

from replication.render import latex


def write(
    metrics: str,
    published: str,
    settings: dict[str, Any],
    tables: list[tuple[int, int]],
    numbers: Path,
) -> None:
    rows = pd.read_csv(metrics)
    in_tables = rows[rows.set_index(["size", "ratio"]).index.isin(tables)]
    values = _setup(rows, settings, tables) | _real(
        rows[rows.data != "synthetic"], settings["real"]
    )
    values |= _comparisons(in_tables, pd.read_csv(published, comment="#"))
    numbers.write_text(latex.macros(values))


def span(values: pd.Series, digits: int = 2) -> str:
    """Write the range of some measurements."""
    ends = [latex.rounded(value, digits) for value in (values.min(), values.max())]
    return " to ".join(dict.fromkeys(ends))


def share(outcomes: pd.Series) -> str:
    return f"{int(outcomes.sum())} of {len(outcomes)}"


def _setup(rows: pd.DataFrame, settings: dict[str, Any], tables: list[tuple[int, int]]) -> dict:
    synthetic, solver = settings["synthetic"], settings["solver"]
    references = [rf"\ref{{tab:p{size}n{ratio}}}" for size, ratio in tables]
    return {
        "ResultTables": "".join(rf"\input{{tables/p{p}_n{ratio}p}}" for p, ratio in tables),
        "ResultTableNumbers": "--".join(dict.fromkeys([references[0], references[-1]])),
        "Sizes": latex.listing(synthetic["sizes"]),
        "RankShare": synthetic["rank_share"],
        "Density": synthetic["density"],
        "Trials": synthetic["trials"],
        "CurveTrials": synthetic["curve_trials"],
        "SmallMaxSize": synthetic["small_step_max_size"],
        "SdpMaxSize": synthetic["sdp_max_size"],
        "Tolerance": latex.rounded(solver["tol"], 1),
        **{f"Claim{key.title()}": settings["claims"][key] for key in ["size", "rank", "trials"]},
        "MaxIter": solver["max_iter"],
        "Cpu": latex.escape(latex.listing(rows.cpu.unique())),
        "Blas": latex.escape("; ".join(rows.blas.str.split("; ").explode().unique())),
        "Versions": latex.escape(rows.versions.iloc[0]),
        "Threads": latex.fixed(rows.threads.max(), 0),
    }


def _real(rows: pd.DataFrame, settings: dict[str, Any]) -> dict:
    convex, name = rows[rows.solver == "admm"].iloc[0], rows.data.iloc[0]
    fitted = rows[rows.solver != "admm"]
    credit = {
        "Rosetta": r"the Rosetta compendium \citep{hughes2000}, as in the paper",
        "NCI60": r"NCI60 \citep{ross2000}, a stand-in: the paper's Rosetta compendium "
        r"\citep{hughes2000} cannot be redistributed",
    }
    return {
        "RealName": name,
        "RealCredit": credit[name],
        "RealSize": convex["size"],
        "RealSamples": convex.n_samples,
        "RealAlpha": settings["alpha"],
        "RealBeta": settings["beta"],
        "RealIterations": settings["iterations"],
        "RealRank": latex.fixed(convex["rank"], 0),
        "RealAdmmEnd": latex.escape(convex.status.replace("_", " ")),
        "RealUnbounded": share(fitted[fitted.sign > 0].status == "unbounded"),
        "RealPrintedRanks": span(fitted.query("sign > 0 and solver in ['ap1', 'ap2']")["rank"], 1),
        "RealGaps": span(fitted.query("sign < 0 and solver != 'ap-span'").gap),
        "RealSpanGap": span(fitted.query("sign < 0 and solver == 'ap-span'").gap, 1),
        "RealSpanIterations": span(fitted.query("sign < 0 and solver == 'ap-span'").iterations, 1),
    }


def _comparisons(rows: pd.DataFrame, published: pd.DataFrame) -> dict:
    def select(solvers: list[str], stop: str) -> pd.DataFrame:
        return rows[rows.solver.isin(solvers) & (rows.stop == stop)]

    def errors(solver: str, stop: str = "convergence") -> pd.Series:
        return select([solver], stop).groupby(["size", "ratio"]).error.mean()

    shrunk, optimum, stopped = errors("shrunk"), errors("spectral"), errors("ep", "paper")
    printed = select(["ap1", "ap2"], "convergence")
    mended = select(["ap1-mended", "ap2-mended"], "convergence")
    theirs = published[published.solver == "ep"].set_index(["size", "ratio"])
    small = select([f"{name}-small" for name in ["ep", "ap1", "ap2"]], "paper")
    small = small.assign(solver=small.solver.str.removesuffix("-small")).merge(
        published, on=["size", "ratio", "solver"], suffixes=("", "_published")
    )
    small = small.groupby(["size", "ratio", "solver"]).mean(numeric_only=True)
    return {
        "SmallIterations": span(small.iterations),
        "SmallOverPublished": span(small.error / small.error_published),
        "SmallErrorsAgree": share(abs(small.error / small.error_published - 1) <= 0.15),
        "SmallRanksAgree": share(abs(small["rank"] - small.rank_published) <= 0.5),
        "ShrunkBeatsOptimum": share(shrunk - optimum < 0),
        "ShrunkOverOptimum": span(shrunk / optimum),
        "ShrunkBeatsStopped": share(shrunk - stopped < 0),
        "ShrunkOverStopped": span(shrunk / stopped),
        "StoppedBeatsOptimum": share(stopped - optimum < 0),
        "StoppedIterations": span(select(["ep"], "paper").iterations, 1),
        "StoppedOverPublished": span(stopped / theirs.error),
        "PublishedIterations": span(theirs.seconds / theirs.seconds_per_iteration),
        "PrintedConverged": share(printed.status == "converged"),
        "PrintedGaps": span(printed.gap, 1),
        "MendedConverged": share(mended.status == "converged"),
    }
