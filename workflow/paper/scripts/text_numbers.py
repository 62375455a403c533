"""The numbers and comparisons in the manuscript's text, as LaTeX macros."""

from pathlib import Path
from typing import Any

import pandas as pd

from common import latex
from common.job import logged
from common.latex import share, span
from paper import published
from paper.claims import pair, slowdown
from paper.solvers import PUBLISHED_BETA, REPEATED, SOLVERS

_AGREES = 0.1  # Two errors agree if they are so close.


def setup(rows: pd.DataFrame, settings: dict[str, Any], tables: list[tuple[int, int]]) -> dict:
    synthetic, solver = settings["synthetic"], settings["solver"]
    references = [rf"\ref{{tab:p{size}n{ratio}}}" for size, ratio in tables]
    return {
        "ResultTables": "".join(rf"\input{{tables/p{p}_n{ratio}p}}" for p, ratio in tables),
        "ResultTableNumbers": "--".join(dict.fromkeys([references[0], references[-1]])),
        "Sizes": latex.listing(synthetic["sizes"]),
        "RankShare": synthetic["rank_share"],
        "Density": synthetic["density"],
        "SparseScale": synthetic["sparse_scale"],
        "PublishedBeta": PUBLISHED_BETA,
        "Trials": synthetic["trials"],
        "FigureTrials": span([synthetic["trials"], synthetic["curve_trials"]], 1),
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


def real_data(rows: pd.DataFrame, settings: dict[str, Any]) -> dict:
    convex, name = rows[rows.solver == "admm"].iloc[0], str(rows.data.iloc[0])
    fitted = rows[rows.solver != "admm"]
    if not settings["rosetta"]:
        credit = (
            r"NCI60 \citep{ross2000}, a stand-in: the paper's Rosetta compendium "
            r"\citep{hughes2000} cannot be redistributed"
        )
    elif name == "Rosetta":
        credit = r"the Rosetta compendium \citep{hughes2000}, as in the paper"
    else:
        credit = (
            rf"\texttt{{{latex.escape(name)}}}, which does not have the size of the paper's "
            r"Rosetta compendium \citep{hughes2000}"
        )
    if (fitted[fitted.sign > 0].status == "unbounded").any():
        bounded = "Our covariance is singular too, so the problem in the left panel has no minimum."
    else:
        bounded = "No run here met a singular covariance, unlike the paper's experiment."
    theirs = fitted.query("sign < 0 and solver in ['ep', 'ap1', 'ap2']")
    over_span = fitted.query("sign < 0 and solver == 'ap-span'")
    return {
        "RealName": latex.escape(name),
        "RealCredit": credit,
        "RealBounded": bounded,
        "RealSize": convex["size"],
        "RealSamples": convex.n_samples,
        "RealAlpha": settings["alpha"],
        "RealBeta": settings["beta"],
        "RealIterations": settings["iterations"],
        "RealRank": latex.fixed(convex["rank"], 0),
        "RealAdmmEnd": latex.escape(convex.status.replace("_", " ")),
        "RealPrintedRanks": span(fitted.query("sign > 0 and solver in ['ap1', 'ap2']")["rank"], 1),
        "RealGaps": span(theirs.gap),
        "RealSpanGap": span(over_span.gap, 1),
        "RealSpanIterations": span(over_span.iterations, 1),
    }


def agreement(rows: pd.DataFrame, theirs: pd.DataFrame) -> dict:
    """How close our repeat comes to the published rows."""
    ours = published.in_their_rows(rows, REPEATED)
    ratios = (ours.error / theirs.error).dropna()
    apart = [
        f"{SOLVERS[solver].label} at $p={size:.0f}$, $n={ratio:.0f}p$ ({value:.2f} times)"
        for (size, ratio, solver), value in ratios[abs(ratios - 1) > _AGREES].items()
    ]
    errors = ours.error.unstack().reindex(columns=["ep", "ap2"])
    return {
        "RowsAgree": share(abs(ratios - 1) <= _AGREES),
        "RowsOverPublished": span(ratios),
        "RowsApart": latex.listing(apart) or "none",
        "LanczosApart": latex.rounded(abs(errors.ap2 / errors.ep - 1).max(), 1),
    }


def comparisons(rows: pd.DataFrame, curves: pd.DataFrame) -> dict:
    def select(solvers: list[str], stop: str = "convergence") -> pd.DataFrame:
        return rows[rows.solver.isin(solvers) & (rows.stop == stop)]

    def means(solver: str, column: str = "error", stop: str = "convergence") -> pd.Series:
        return select([solver], stop).groupby(["size", "ratio"])[column].mean()

    shrunk, tuned = means("shrunk"), means("ep-tuned", stop="iterations")
    printed, mended = select(["ap1", "ap2"]), select(["ap1-mended", "ap2-mended"])
    fewest = curves[curves.ratio == curves.ratio.min()]
    at_fewest = fewest.groupby(["solver", "stop", "size"]).error.mean().reset_index()
    drawn = {
        "Adaptive": "solver == 'ep' and stop == 'paper'",
        "Tuned": "solver == 'ep-tuned'",
        "Convex": "solver == 'admm'",
        "Fixed": "solver == 'admm-fixed'",
    }
    return {
        "FewestRatio": latex.fixed(curves.ratio.min(), 0),
        **{f"Fewest{name}": span(at_fewest.query(query).error, 3) for name, query in drawn.items()},
        "StoppedIterations": span(select(["ep"], "paper").iterations, 1),
        "TunedOverConvex": span(tuned / means("admm"), 3),
        "ShrunkOverOptimum": span(shrunk / means("spectral")),
        "ShrunkOverTuned": span(shrunk / tuned, 3),
        "ClosedFormIterations": span(
            means("spectral", "seconds") / means("ep", "seconds_per_iteration")
        ),
        "OverQuic": span(
            pd.concat(
                [
                    means(one, "seconds") / means("quic-dirty", "seconds")
                    for one in ("ep", "ap1-mended")
                ]
            )
        ),
        "PrintedConverged": share(printed.status == "converged"),
        "PrintedGaps": span(printed.gap, 1),
        "PrintedRanks": span(
            (printed["rank"] / printed.true_rank).groupby([printed["size"], printed.ratio]).mean()
        ),
        "MendedConverged": share(mended.status == "converged"),
    }


def observations(cost: pd.DataFrame, conditions: pd.DataFrame) -> dict:
    return {
        "GapSlowdown": pair([slowdown(cost, solver, "gap") for solver in ("ep", "ap1-mended")]),
        "ConditionReach": span(conditions.reach),
        "ConditionCurvature": span(conditions.curvature),
    }


if __name__ == "__main__":
    with logged(snakemake):
        given, params = snakemake.input, snakemake.params
        rows = pd.read_csv(given.metrics)
        is_synthetic = rows.ratio.notna()
        tabled = rows[rows.set_index(["size", "ratio"]).index.isin(params.tables)]
        values = setup(rows, params.settings, params.tables)
        values |= real_data(rows[~is_synthetic], params.settings["real"])
        values |= agreement(tabled, published.read(given.published))
        values |= comparisons(tabled, rows[is_synthetic])
        values |= observations(pd.read_csv(given.cost), pd.read_csv(given.conditions))
        values["Differences"] = (
            r"\input{tables/differences}\input{differences}"
            if params.is_compared
            else "This run has none of the paper's settings, so its numbers are not compared."
        )
        Path(snakemake.output.numbers).write_text(latex.macros(values))
