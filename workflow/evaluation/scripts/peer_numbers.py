"""The numbers of the comparison with other tools, as LaTeX macros."""

from pathlib import Path
from typing import Any

import pandas as pd

from common import latex
from common.job import logged
from common.latex import share

_TOOLS = {"lvggm": "Ours", "gglasso": "Gglasso", "sklearn": "Sklearn"}
_TOOLS |= {"shrunken": "Shrunken", "correlation": "Correlation"}


def write(
    recovery: str,
    independent: str,
    joint: list[str],
    scales: str,
    settings: dict[str, Any],
    numbers: Path,
) -> None:
    values = _recovery(pd.read_csv(recovery), settings["recovery"])
    values |= _independent(pd.read_csv(independent), settings["independent"])
    values |= _joint(pd.concat(map(pd.read_csv, joint)), settings["joint"])
    values |= _scales(pd.read_csv(scales), settings["scales"])
    numbers.write_text(latex.macros(values))


def _recovery(rows: pd.DataFrame, settings: dict[str, Any]) -> dict:
    values = {f"Recovery{key.title()}": settings[key] for key in ["size", "trials"]}
    values["RecoveryPeerTrials"] = settings["peer_trials"]
    values["RecoverySamples"] = most = max(settings["samples"])
    values["RecoveryRanks"] = latex.listing(settings["ranks"])
    values["RecoveryGraphs"] = latex.listing(settings["graphs"])
    for selector, name in _TOOLS.items():
        done = rows[(rows.selector == selector) & (rows.n_samples == most)].dropna(subset="f1")
        for word, column in {"Score": "f1", "False": "false_share", "Weight": "weight"}.items():
            values[name + word] = latex.fixed(done[column].mean(), 2) if len(done) else "(not run)"
        values[f"{name}Ranks"] = share(done["rank"] == done.true_rank)
    values["OursCoverage"] = latex.fixed(rows.coverage.mean(), 2)
    return values


def _independent(rows: pd.DataFrame, settings: dict[str, Any]) -> dict:
    values = {"IndependentDraws": settings["draws"], "IndependentPeerDraws": settings["peer_draws"]}
    for selector, name in _TOOLS.items():
        done = rows[(rows.selector == selector) & (rows.status == "done")]
        values[f"{name}Findings"] = share((done.edges > 0) | (done["rank"] > 0))
    return values


def _joint(rows: pd.DataFrame, settings: dict[str, Any]) -> dict:
    values = {f"Joint{key.title()}": settings[key] for key in ["size", "groups", "samples"]}
    for method in ["together", "alone", "gglasso"]:
        own = rows[rows.method == method]
        values[f"Joint{method.title()}"] = latex.fixed(own.f1.mean(), 2)
        values[f"Joint{method.title()}Seconds"] = latex.rounded(own.seconds.mean())
    return values


def _scales(rows: pd.DataFrame, settings: dict[str, Any]) -> dict:
    values = {
        "ScalesTrials": settings["trials"],
        "ScalesSamples": latex.listing(settings["samples"]),
    }
    for method, own in rows.groupby("method"):
        means = own.groupby("n_samples").mean(numeric_only=True).loc[settings["samples"]]
        for column in ["top", "modules"]:
            figures = [latex.fixed(value, 2) for value in means[column]]
            values[f"Scales{_TOOLS[str(method)]}{column.title()}"] = " / ".join(figures)
    return values


if __name__ == "__main__":
    with logged(snakemake):
        write(
            recovery=snakemake.input.recovery,
            independent=snakemake.input.independent,
            joint=snakemake.input.joint,
            scales=snakemake.input.scales,
            settings=snakemake.params.settings,
            numbers=Path(snakemake.output.numbers),
        )
