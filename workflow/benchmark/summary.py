"""The benchmark's figures, and its tables in Markdown."""

from pathlib import Path

import numpy as np
import pandas as pd

from common import style
from common.trends import exponent
from paper.solvers import SOLVERS

_RIVALS = {"lvggm": "lvggm", "gglasso": "GGLasso", "regain": "regain", "admm": "Our ADMM"}
_RIVALS |= {"sdp": "CVXPY + SCS", "sklearn": "scikit-learn", "huge": "huge", "glasso": "glasso"}
_RIVALS |= {"gglasso-tuned": "GGLasso tuned", "regain-tuned": "regain tuned"}
_CASE = ["data", "size", "alpha", "beta", "kind"]


def _read(paths: list[str]) -> pd.DataFrame:
    table = pd.concat([pd.read_csv(path) for path in paths], ignore_index=True)
    return table.replace("tissue_gene_expression", "tissue")


def _label(solver: str) -> str:
    return SOLVERS[solver].label if solver in SOLVERS else solver


def _short(value: float) -> str:
    return f"{float(f'{value:.2g}'):g}" if value < 100 else f"{value:.0f}"


def summarize(
    convex: list[str],
    paper: str,
    closed_form: str,
    known: list[str],
    wide: list[str],
    automatic: list[str],
    reading: str,
    summary: Path,
    metrics: Path,
) -> None:
    parts = {"convex": convex, "paper": [paper], "known": known, "wide": wide}
    parts |= {"automatic": automatic, "reading": [reading], "closed_form": [closed_form]}
    tables = {name: _read(paths).assign(part=name) for name, paths in parts.items()}
    pd.concat(tables.values()).to_csv(metrics, index=False)
    first = tables["paper"].iloc[0]
    text = [f"{first.cpu}, {first.threads} threads; {first.blas}; {first.versions}."]
    for title, table in {
        "The automatic fit": _automatic(tables["automatic"]),
        "Reading a CSV file": _reading(tables["reading"]),
        "The convex fit: seconds to the same accuracy": _times(tables["convex"]),
        "The convex fit: peak memory in MB": _memory(tables["convex"]),
        f"S known, p = {first['size']}, r = {first['rank']}": _paper(tables["paper"]),
        "S known: seconds for a whole fit, by its gap over p": _closed_form(tables["closed_form"]),
        "S known: seconds for an iteration": _growth(tables["known"]),
        "S known, many more variables than samples": _wide(tables["wide"]),
    }.items():
        if table.empty:
            continue
        lines = [table.columns, ["---"] * table.shape[1], *table.fillna("").to_numpy()]
        text += [f"## {title}", "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)]
    summary.write_text("\n\n".join(text) + "\n", "utf-8")


def _automatic(rows: pd.DataFrame) -> pd.DataFrame:
    lines = []
    for (data, size, count), group in rows.groupby(["data", "size", "n_samples"], sort=False):
        ours = group.iloc[0]
        figures = {"Rank": ours["rank"], "F1": ours.f1, "Seconds": ours.seconds}
        figures |= {"In `eigh` at 2000": ours.seconds / ours.eigh_seconds}
        figures |= {"In Gram products": ours.seconds / ours.gram_seconds if size > 5000 else np.nan}
        figures |= {"MB with X": ours.peak_mb + ours.samples_mb}
        figures |= {"Share that spreads": ours.spread_share}
        line = {"Data, p, n": f"{data}, {size}, {count}"}
        line |= {key: "" if np.isnan(value) else _short(value) for key, value in figures.items()}
        for run in group.iloc[1:].dropna(subset="seconds").itertuples():
            lead = "> " * (run.status == "time_limit") + _short(run.seconds / ours.seconds)
            line[f"Speed-up over {_RIVALS.get(run.solver) or run.commit}"] = lead
        lines.append(line)
    return pd.DataFrame(lines)


def _reading(rows: pd.DataFrame) -> pd.DataFrame:
    ours, theirs = (rows[rows.solver == name].reset_index() for name in ("lvggm", "pandas"))
    table = pd.DataFrame(
        {"Rows × columns": ours.n_samples.astype(str) + " × " + ours["size"].astype(str)}
    )
    for title, column in {"Seconds": "seconds", "MB": "peak_mb"}.items():
        table[title] = ours[column].map(_short)
        table[f"{title}, over pandas'"] = (ours[column] / theirs[column]).map(_short)
    return table


def _cases(rows: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    return [
        (
            f"{data}, p = {size}, {alpha:g}" + ("" if np.isnan(beta) else f", {beta:g} ({kind})"),
            group,
        )
        for (data, size, alpha, beta, kind), group in rows.groupby(_CASE, sort=False, dropna=False)
    ]


def _times(rows: pd.DataFrame) -> pd.DataFrame:
    lines = []
    for name, group in _cases(rows):
        ours, rivals = group.iloc[0], group.iloc[1:]
        line = {"Data, p, α, β": name, "Rank": f"{ours['rank']:.0f}", "Edges": f"{ours.edges:.0f}"}
        line["In `eigh`"] = _short(ours.seconds / ours.eigh_seconds)
        timed = rivals[rivals.status.isin(["converged", "time_limit"])].sort_values("seconds")
        # A rival that was stopped might have finished a moment later.
        for best in timed.head(1).itertuples():
            bound = "> " * (best.status == "time_limit")
            line["Speed-up"] = bound + _short(best.seconds / ours.seconds)
        for run in group.itertuples():
            shown = {"converged": _short(run.seconds), "time_limit": f"> {_short(run.seconds)}"}
            line[_RIVALS[run.solver]] = shown.get(run.status, run.status.replace("_", " "))
        lines.append(line)
    return pd.DataFrame(lines)


def _memory(rows: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {"Data, p, α, β": name}
        | {
            _RIVALS[run.solver]: _short(run.peak_mb)
            for run in group.itertuples()
            if run.peak_mb > 0
        }
        for name, group in _cases(rows)
    )


def _paper(rows: pd.DataFrame) -> pd.DataFrame:
    what = np.where(rows.solver == "spectral", ", whole fit", ", one iteration")
    columns = {"Seconds": rows.seconds, "In `eigh`": rows.seconds / rows.eigh_seconds}
    return (
        pd.DataFrame(columns)
        .map(_short)
        .set_index(rows.solver.map(_label) + what)
        .reset_index(names="Solver")
    )


def _closed_form(rows: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {"Solver": _label(solver), "Gap": f"{tol:g}"}
        | {
            f"p = {run.size}, r = {run.rank}": "stopped"
            if np.isinf(run.seconds)
            else _short(run.seconds)
            for run in runs.itertuples()
        }
        for (solver, tol), runs in rows.groupby(["solver", "tol"], sort=False)
    )


def _growth(rows: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {"Solver": _label(solver), "Exponent": f"{exponent(runs['size'], runs.seconds):.2f}"}
        | {f"p = {run.size}": _short(run.seconds) for run in runs.itertuples()}
        for solver, runs in rows.groupby("solver", sort=False)
    )


def _wide(rows: pd.DataFrame) -> pd.DataFrame:
    largest = rows[rows["size"] == rows["size"].max()]
    table = _growth(rows)
    table["Largest, in `X @ X.T`"] = [*(largest.seconds / largest.gram_seconds).map(_short)]
    table["Peak with X, in X"] = [*(1 + largest.peak_mb / largest.samples_mb).map(_short)]
    return table


def draw_gaps(convex: list[str], paper: str, figure: Path) -> None:
    cases = [case for case in _cases(_read(convex)) if case[1].gap.notna().any()]
    rows = len(cases) // 3 + 1
    canvas, axes = style.panels(3, rows, height=1.7 * rows + 0.7)
    for panel, (name, points) in zip(axes, cases, strict=False):
        for solver, trace in points.groupby("solver", sort=False):
            colour = style.PALETTE[list(_RIVALS).index(solver)]
            trace = trace[np.isfinite(trace.gap) & (trace.seconds > 0)]
            line = {"color": colour, "label": _RIVALS[solver], "marker": ".", "markevery": 0.1}
            if solver in ("sdp", "huge", "glasso"):  # These show no iterates.
                line |= {"linestyle": "none", "marker": "x", "markevery": 1}
            elif len(trace) == 1:  # The compiled start needed no iteration.
                line |= {"marker": "o", "markevery": 1}
            panel.loglog(trace.seconds, trace.gap.clip(lower=1e-7), **line)
        panel.axhline(1e-6 * points["size"].iloc[0], color="black", linestyle=":", label="Target")
        panel.set_title(name, fontsize=6.5)
        panel.tick_params(axis="x", which="minor", labelbottom=False)
    known = axes[len(cases)]
    for solver, trace in pd.read_csv(paper).groupby("solver", sort=False):
        line = style.solver_line(solver) | {"label": _label(solver), "markevery": 0.2}
        known.semilogy(trace.seconds, trace.gap, **line)
    known.set_title("S known, the paper's model")
    for panel in axes[len(cases) + 1 :]:
        panel.remove()
    for panel in axes[: len(cases) + 1]:
        panel.set(xlabel="Seconds", ylabel="Objective gap")
    style.finish(canvas, figure, legend_columns=4)


def draw_scaling(convex: list[str], known: list[str], wide: list[str], figure: Path) -> None:
    fits = _read(convex).query("kind == 'easy' and status == 'converged'")
    parts = {"Convex fit, easy penalties": fits, "S known, one iteration": _read(known)}
    parts["S known, $n \\ll p$"] = _read(wide)
    canvas, axes = style.panels(3, height=3.3)
    for panel, (title, rows) in zip(axes, parts.items(), strict=True):
        for colour, (solver, runs) in enumerate(rows.groupby("solver", sort=False)):
            name = (_RIVALS.get(solver) if rows is fits else None) or _label(solver)
            slope = exponent(runs["size"], runs.seconds)
            means = np.exp(np.log(runs.seconds).groupby(runs["size"]).mean())
            label = name if np.isnan(slope) else f"{name}, $p^{{{slope:.2f}}}$"
            panel.loglog(means.index, means, "o-", color=style.PALETTE[colour], label=label)
        panel.set(title=title, xlabel="$p$", ylabel="Seconds")
        style.size_ticks(panel, rows["size"])
        panel.legend(frameon=False, loc="upper center", bbox_to_anchor=(0.5, -0.22))
    style.finish(canvas, figure)
