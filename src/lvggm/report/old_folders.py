"""Recognise the results of version 0.4 and before, whose summary.json does not list its files."""

from pathlib import Path
from typing import Any

# A run wrote these files if its summary has all these keys.
_WRITTEN = {
    ("rank",): "edges.csv loadings.csv scores.csv graph.graphml model.npz report.html",
    ("fdr",): "edge_tests.csv variables.csv network.svg",
    ("n_modules",): "readings.csv centrality.csv rotated_loadings.csv map.svg",
    ("hubs",): "associations.csv rotated_scores.csv module_scores.csv",
    ("n_lagged_edges",): "lagged_edges.csv",
    ("n_lagged_edges", "hubs"): "lagged_tests.csv",
    ("groups",): "differences.csv",
    ("groups", "n_modules"): "centrality_differences.csv group_tests.csv",
    ("groups", "hubs"): "loading_differences.csv",
    ("fit",): "scores.csv rotated_scores.csv module_scores.csv completed.csv oddity.csv",
    ("fit", "absent"): "preservation.csv",
}
_SLACK = 60  # Seconds. Copying a folder stamps its files in any order.


def unlisted_files(out: Path, summary: dict[str, Any]) -> list[str]:
    """Return the names that the run wrote in `out`, without those that were saved again later."""
    names = _names(set(summary))
    for folder in summary.get("groups", {}).values():
        names += [f"{folder}/{name}" for name in ["summary.json", *_names({*summary} - {"groups"})]]
    saved = {
        name: (out / name).stat().st_mtime
        for name in ["summary.json", *names]
        if (out / name).exists()
    }
    # Nobody edits these two, and one of them was the run's last file.
    end = max(saved[name] for name in saved if name.endswith(("summary.json", "model.npz")))
    return [name for name in names if saved.get(name, end) <= end + _SLACK]


def _names(keys: set[str]) -> list[str]:
    written = (names for needed, names in _WRITTEN.items() if keys.issuperset(needed))
    return " ".join(written).split()
