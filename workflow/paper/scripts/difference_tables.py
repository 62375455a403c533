"""The tables and the numbers of the experiments that explain the paper's own runs."""

from pathlib import Path

import numpy as np
import pandas as pd

from common import latex
from common.job import logged
from common.latex import fixed, rounded, share, span
from paper import published
from paper.solvers import PUBLISHED_BETA

_AGREES = 0.05  # A reading explains an error if it comes so close to it.


def _setting(row: pd.Series) -> str:
    return f"$p={row['size']:.0f}$, $n={row.ratio:.0f}p$"


def generator(draws: pd.DataFrame, theirs: pd.DataFrame, trials: int) -> tuple[str, dict]:
    """The spread is that of a mean over as many models as the paper drew."""
    sizes = sorted(draws["size"].unique())
    true_nll = theirs.true_nll.groupby("size").first()
    lines = [["Published", "", *(fixed(true_nll[size], 1) for size in sizes), ""]]
    fitting = []
    for (density, scale), own in draws.groupby(["density", "sparse_scale"], sort=False):
        nll = own.groupby("size").nll
        means, errors = nll.mean(), nll.std() / np.sqrt(trials)
        fits = bool((abs(means - true_nll[sizes]) <= 3 * errors).all())
        cells = [fixed(means[size], 1) + latex.plus_minus(errors[size], 1) for size in sizes]
        lines.append([f"{density:g}", f"{scale:g}", *cells, "yes" if fits else "no"])
        fitting += [f"a density of {density:g} with $S$ times {scale:g}"] * fits
    caption = (
        f"The true NLL under each generator, with the standard error of a mean of {trials} models. "
        "A generator fits if it is within three standard errors at each size."
    )
    header = ["Density", "$S$ times", *(f"$p={size}$" for size in sizes), "Fits"]
    table = latex.table(header, lines, "ll" + "r" * len(sizes) + "l", caption, "tab:generator")
    return table, {"GeneratorsFit": latex.listing(fitting) or "none"}


def readings(rows: pd.DataFrame) -> tuple[str, dict]:
    lines = [
        [
            _setting(row),
            *(fixed(row[name], 3) for name in ("published", "rule", "psd", "svd")),
            fixed(row.svd_positive, 1),
            rounded(row.with_head, 1),
            rounded(row.without_head, 1),
        ]
        for _, row in rows.iterrows()
    ]
    header = ["", "Error: paper", "Stated rule", "No rule", "No rule, SVD", "Its positive rank"]
    header += ["Distance: with head", "without"]
    caption = (
        "How the paper ran its methods. Left: EP-LVM's error under small fixed steps, when the "
        "stated rule stops it, and when it runs on to the published NLL, with the printed "
        "projection or with a truncated SVD. Right: the relative distance of AP-LVM(2) from EP-LVM "
        "after three steps."
    )
    values = {
        f"Reading{name.title()}": share(abs(rows[name] / rows.published - 1) <= _AGREES)
        for name in ("rule", "psd", "svd")
    }
    values |= {
        "WithHead": span(rows.with_head, 1),
        "WithoutHead": rounded(rows.without_head.max(), 1),
    }
    values["PositiveRank"] = fixed(rows.query("size == 100 and ratio == 50").svd_positive.mean(), 1)
    return latex.table(header, lines, "lrrrrrrr", caption, "tab:readings"), values


def penalties(rows: pd.DataFrame) -> tuple[str, dict]:
    lines = []
    for _, setting in rows.groupby(["size", "ratio"], sort=False):
        by_choice = setting.set_index("choice")
        both = by_choice.loc[["published", "assumed"]]
        lines.append(
            [
                _setting(setting.iloc[0]),
                rounded(by_choice.beta["matching"]),
                *(fixed(value, 3) for value in both.error),
                *(fixed(value, 0) for value in both["rank"]),
                *(rounded(value, 3) for value in both.penalty),
                rounded(by_choice.beta["best"]),
                fixed(by_choice.error["best"], 3),
            ]
        )
    header = ["", r"Matching $\beta$", "Error: paper", "ours", "Rank: paper", "ours"]
    header += [r"$\beta\,\mathrm{tr}\,L$: paper", "ours", r"Best $\beta$", "Its error"]
    caption = (
        r"The penalty of the paper's convex runs. The matching $\beta$ gives the published error. "
        rf"``Ours'' is the exact optimum at $\beta={PUBLISHED_BETA}$. The published error and "
        "penalty are CVX's where it ran, and the rank is ADMM's."
    )
    chosen = {name: own.set_index(["size", "ratio"]) for name, own in rows.groupby("choice")}
    values = {
        "MatchingBeta": span(chosen["matching"].beta),
        "BestBeta": span(chosen["best"].beta),
        "BestOverPublished": span(chosen["best"].error / chosen["published"].error),
    }
    for name in ("error", "rank", "penalty"):
        values[f"Assumed{name.title()}"] = span(
            chosen["assumed"][name] / chosen["published"][name], 3
        )
    return latex.table(header, lines, "lrrrrrrrrr", caption, "tab:penalty"), values


if __name__ == "__main__":
    with logged(snakemake):
        given, theirs = snakemake.input, published.read(snakemake.input.published)
        parts = {
            "generator": generator(pd.read_csv(given.generator), theirs, published.TRIALS),
            "readings": readings(pd.concat(map(pd.read_csv, given.readings))),
            "penalty": penalties(pd.concat(map(pd.read_csv, given.penalties))),
        }
        values: dict[str, str] = {}
        for name, (table, own) in parts.items():
            Path(snakemake.output[name]).write_text(table)
            values |= own
        Path(snakemake.output.macros).write_text(latex.macros(values))
