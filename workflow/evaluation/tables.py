"""The evaluation's tables, for LaTeX and as Markdown, its figure, and the numbers of its text."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from common import latex, style
from evaluation import constants, kinds, parts, sets, studies

_RIVALS = {"shrunken": "Shrunken", "ridge": "Ridge", "correlation": "Correlation"}
_CLASSES = {
    "Developed": "Packaged sets on which the method was developed",
    "Unseen": "Packaged sets to which it was not tuned",
    "Outside": "Sets from the folder",
}
_TOO_FALSE = 0.07  # A mean false share beyond this is named.


class Table(NamedTuple):
    """A row that is one string is a heading. The first `n_text` columns are aligned left."""

    title: str
    caption: str
    header: list[str]
    rows: list[list[str] | str]
    n_text: int = 1


def _read(paths: Sequence[str]) -> pd.DataFrame:
    return pd.concat([pd.read_csv(path, dtype={"set": str}) for path in paths], ignore_index=True)


def _real(paths: Sequence[str]) -> pd.DataFrame:
    rows = _read(paths)
    inside = [
        "Developed" if name in sets.SOURCES and sets.SOURCES[name].was_developed else "Unseen"
        for name in rows.set
    ]
    return rows.assign(group=np.where(rows.is_outside, "Outside", inside))


def _cells(row: Any, *columns: str, decimals: int = 2) -> list[str]:
    return [
        f"{row[one]:.{decimals}f}" if np.isfinite(row.get(one, np.nan)) else "–" for one in columns
    ]


def _ratio(ours: pd.Series, theirs: pd.Series) -> float:
    """Return the geometric mean over the sets, where none found counts as one."""
    return float(np.exp(np.log(ours.clip(1) / theirs.clip(1)).mean()))


def _planted(rows: pd.DataFrame) -> Table:
    lines: list[list[str] | str] = []
    for name, row in rows.groupby("kind", sort=False).mean().iterrows():
        kind = kinds.KINDS[str(name)]
        lines += [kind.group] * (kind.group not in lines)
        cells = _cells(row, "false", "power", "rank_right", "coverage", "steady", "empty")
        cells += _cells(row, "false_shrunken", "power_shrunken", "top", "top_shrunken", "top_ridge")
        lines.append([str(name).capitalize(), f"{kind.n_samples} × {kind.size}", *cells])
        if np.isfinite(row.get("false_lagged", np.nan)):
            lines.append(
                ["Its lagged effects", "", *_cells(row, "false_lagged", "power_lagged"), *[""] * 9]
            )
    header = ["Data", "n × p", "False", "Power", "Rank", "Cover", "Steady", "Empty"]
    header += ["S: false", "S: power", "Top", "S: top", "R: top"]
    caption = (
        f"Planted networks, as means of {rows.draw.nunique()} draws. "
        "False is the share of false "
        "edges at a nominal 0.05, and Power the share of the true edges found. Rank is how often "
        "the rank is right, and Cover how often a true edge's 95% interval holds its weight. "
        "Steady is the Jaccard index with a fit that lacks 2% of the samples. Empty is how often "
        "no edge is found where there is none. Top is the share of true edges among as many "
        "leading pairs as there are edges. S is shrunken partial correlation, and R the local "
        "ridge."
    )
    return Table("Planted networks", caption, header, lines, 2)


def _known(rows: pd.DataFrame) -> Table:
    lines: list[list[str] | str] = []
    tops = ["top", *(f"top_{name}" for name in _RIVALS)]
    for group, heading in _CLASSES.items():
        if (own := rows[rows.group == group]).empty:
            continue
        lines.append(heading)
        for _, row in own.iterrows():
            name = row["set"] if row.is_outside else sets.SOURCES[row["set"]].title
            cells = _cells(row, "k", *tops, "rank", "edges", "known", decimals=0)
            lines.append(
                [
                    name,
                    f"{row.n_samples} × {row['size']}",
                    *cells,
                    *_cells(row, "steady", "modules"),
                ]
            )
        ratios = [f"{_ratio(own.top, own[one]):.2f}" for one in tops[1:]]
        means = _cells(own[["steady", "modules"]].mean(), "steady", "modules")
        lines.append(["lvggm over each rival; means", "", "", "", *ratios, "", "", "", *means])
    header = [
        "Data",
        "n × p",
        "k",
        "lvggm",
        *_RIVALS.values(),
        "Rank",
        "Edges",
        "Known",
        "Steady",
        "Modules",
    ]
    caption = (
        "Real data. The four methods' columns count the known pairs among their first k, and the "
        "ratios are geometric means. Known counts those among lvggm's edges. Modules is the mean, "
        "over the known groups of four or more, of the best F1 of any module."
    )
    return Table("Real data with known pairs", caption, header, lines, 2)


def _predicted(rows: pd.DataFrame) -> Table:
    lines: list[list[str] | str] = []
    for _, row in rows[~rows.is_outside].iterrows():
        source = sets.SOURCES[row["set"]]
        cells = _cells(row, "imputed", "imputed_knn", "imputed_iterative", "score", "score_ledoit")
        lines.append([source.title, source.origin, source.rule, *cells])
    header = [
        "Data",
        "Source",
        "Known pairs",
        "Imputed",
        "KNN",
        "Iterative",
        "Held out",
        "Ledoit–Wolf",
    ]
    caption = (
        "The packaged sets, and predictions of their normal scores. Imputed is the root mean "
        "squared error on a hidden tenth of the cells, beside scikit-learn's two imputers. Held "
        "out is the log-likelihood, for each variable, of a third of the samples. Higher is "
        "better there."
    )
    return Table("The sets, and predictions", caption, header, lines, 3)


def _parts(rows: pd.DataFrame, real: pd.DataFrame) -> Table:
    lines: list[list[str] | str] = []
    for name, own in rows.groupby("part", sort=False):
        means = own[own.kind.notna()].groupby("off")[["false", "f1", "rank_right"]].mean()
        cells = [" / ".join(_cells(means[column], False, True)) for column in means]  # type: ignore[arg-type]
        off = own[own.kind.isna()].set_index("set")
        on = real[~real.is_outside].set_index("set").loc[off.index]
        cells += [f"{_ratio(off[column], on[column]):.2f}" for column in ("top", "known", "rank")]
        lines.append(
            [parts.PARTS[str(name)].title, parts.PARTS[str(name)].kind.capitalize(), *cells]
        )
    header = [
        "Part",
        "Planted data",
        "False",
        "F1",
        "Rank right",
        "Real: top",
        "Known edges",
        "Rank",
    ]
    caption = (
        f"Each part switched off. The planted figures are with it / without it, on the same "
        f"{rows.draw.nunique()} draws. The last three columns are without it over with it, as "
        "geometric means of the packaged sets."
    )
    return Table("What each part adds", caption, header, lines, 2)


def _studies(rows: pd.DataFrame) -> Table:
    lines: list[list[str] | str] = []
    for name, own in rows.groupby("study", sort=False):
        lines.append(studies.STUDIES[str(name)][0])
        means = own.groupby("measure", sort=False).value.mean()
        lines += [[str(title), f"{mean:.2f}"] for title, mean in means.items()]
    draws = rows.groupby(["study", "measure"]).size().max()
    caption = f"What is built on the fit, as means of {draws} draws. Every test is at 0.05."
    return Table("Groups, priors and checks", caption, ["Measure", "Mean"], lines)


def _constants() -> Table:
    lines: list[list[str] | str] = []
    for one in constants.listed():
        lines += [one.heading] * (one.heading not in lines)
        place = f"{one.module.rpartition('.')[2]}.{one.name}"
        lines.append([one.meaning, place, one.value, one.trade])
    header = ["Constant", "In the code", "Value", "What more of it gives; and costs"]
    return Table(
        "The tuned constants", "The tuned constants, as the code has them.", header, lines, 4
    )


def _in_latex(table: Table, label: str) -> str:
    def text(cell: str) -> str:
        return (
            re.sub(r"^-(?=\d)", "$-$", latex.escape(cell))
            .replace("×", r"$\times$")
            .replace("–", "--")
        )

    rows = [text(row) if isinstance(row, str) else list(map(text, row)) for row in table.rows]
    align = "l" * table.n_text + "r" * (len(table.header) - table.n_text)
    return latex.table(
        list(map(text, table.header)), rows, align, text(table.caption), f"tab:{label}"
    )


def _in_markdown(table: Table) -> str:
    blank = [""] * (len(table.header) - 1)
    rows = [[f"**{row}**", *blank] if isinstance(row, str) else row for row in table.rows]
    lines = [
        "| " + " | ".join(one.replace("|", r"\|") for one in row) + " |"
        for row in [table.header, *rows]
    ]
    lines.insert(1, "|---" * len(table.header) + "|")
    return "\n".join([f"## {table.title}", "", table.caption, "", *lines, ""])


def _listed(items: Sequence[str]) -> str:
    return latex.escape("; ".join(items)) or "none"


def _numbers(planted: pd.DataFrame, real: pd.DataFrame) -> dict[str, Any]:
    means = planted.groupby("kind", sort=False).mean()
    usual = means[[kinds.KINDS[name].group != kinds.HARD for name in means.index]]
    values: dict[str, Any] = {"Kinds": len(means), "UsualKinds": len(usual)}
    for column in ["false", "coverage", "steady", "empty", "false_shrunken", "top", "top_ridge"]:
        values[f"Usual{column.title().replace('_', '')}"] = latex.fixed(usual[column].mean(), 2)
    values["TooFalse"] = _TOO_FALSE
    values["FalseKinds"] = _listed(
        [f"{name} ({share:.2f})" for name, share in means["false"].items() if share > _TOO_FALSE]
    )
    values["RankKinds"] = _listed(
        [
            f"{name} (right in {share:.0%})"
            for name, share in means.rank_right.items()
            if share < 0.8
        ]
    )
    values["CoverKinds"] = _listed(
        [f"{name} ({share:.0%})" for name, share in means.coverage.items() if share < 0.9]
    )
    for group in ("Developed", "Unseen"):
        own = real[real.group == group]
        values |= {f"{group}Sets": len(own), f"{group}Steady": latex.fixed(own.steady.mean(), 2)}
        for name, title in _RIVALS.items():
            values[f"{group}{title}"] = latex.fixed(_ratio(own.top, own[f"top_{name}"]), 2)
    inside = real[~real.is_outside].set_index("set").rename(lambda name: sets.SOURCES[name].title)
    best = inside[[f"top_{name}" for name in _RIVALS]].max(axis=1)
    values["LostSets"] = _listed(
        [
            f"{name} ({row.top} to {best[name]})"
            for name, row in inside[inside.top < best].iterrows()
        ]
    )
    values["UnsteadySets"] = _listed(
        [f"{name} ({one:.2f})" for name, one in inside.steady.items() if one < 0.7]
    )
    worse = inside.query("score < score_ledoit - 0.05").index
    values["PredictedSets"] = _listed(worse.tolist())
    entries = constants.listed()
    values |= {f"Const{one.macro}": one.value for one in entries}
    return values | {"Constants": len(entries)}


def write(
    planted: list[str],
    real: list[str],
    switched: list[str],
    built: list[str],
    tables: list[Path],
    summary: Path,
) -> None:
    """`tables` has a file for each of the tables here, and then one for the numbers."""
    drawn, known = _read(planted), _real(real)
    found = [_planted(drawn), _known(known), _predicted(known), _parts(_read(switched), known)]
    found += [_studies(_read(built)), _constants()]
    for path, table in zip(tables[:-1], found, strict=True):
        path.write_text(_in_latex(table, path.stem))
    tables[-1].write_text(latex.macros(_numbers(drawn, known)))
    summary.write_text("\n".join(map(_in_markdown, found[:-1])), "utf-8")


def draw(planted: list[str], real: list[str], figure: Path) -> None:
    means, known = (
        _read(planted).groupby("kind", sort=False).mean(),
        _real(real).query("not is_outside"),
    )
    canvas, (left, right) = style.panels(2, height=4.3)
    colours = dict(zip(["lvggm", *_RIVALS.values()], style.PALETTE, strict=False))
    for label, column, marker in [("lvggm", "false", "o"), ("Shrunken", "false_shrunken", "s")]:
        left.plot(
            means[column], means.index.str.capitalize(), marker, color=colours[label], label=label
        )
    left.axvline(0.05, color="black", linewidth=0.6, linestyle=":")
    left.set(xlabel="False share of the edges", title="Planted networks")
    titles = [
        sets.SOURCES[name].title + "*" * sets.SOURCES[name].was_developed for name in known.set
    ]
    columns = ["top", *(f"top_{name}" for name in _RIVALS)]
    for place, (label, column, marker) in enumerate(zip(colours, columns, "os^x", strict=True)):
        heights = np.arange(len(known)) + 0.15 * (place - 1.5)
        right.plot(
            known[column] / known.k,
            heights,
            marker,
            color=colours[label],
            label=label,
            mec=colours[label],
        )
    right.set_yticks(range(len(known)), titles)
    right.set(xlabel="Known share of the first k pairs", title="Real data", xlim=(0, 1.03))
    for axes in (left, right):
        axes.invert_yaxis()
        axes.grid(axis="y", linewidth=0.3)
    style.finish(canvas, figure, legend_columns=4)
