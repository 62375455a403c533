"""Read the Rosetta compendium, or another table of log ratios with genes in rows."""

import csv
import io
import re
from pathlib import Path

import numpy as np
import pandas as pd

from lvggm.io.hints import Hints
from lvggm.io.reader import read_table
from lvggm.io.remarks import Remarks
from lvggm.io.source import open_source
from lvggm.linalg import Array

# Hughes and others give 300 experiments, and the paper 301 of 6,316 genes.
_ROSETTA_SAMPLES, _ROSETTA_GENES = range(300, 302), range(6300, 6331)
_HEADER_LINES = 10
_RATIO, _SPREAD = re.compile(r"(?i)log.*ratio|^ratio$"), re.compile(r"(?i)err|dev|sig")
_OTHER_MEASURE = re.compile(r"(?i)intensity|p.?val")


def read(paths: list[Path]) -> tuple[str, Array]:
    """Return the data's name, and its samples × genes. Several files hold the same genes."""
    parts = [_log_ratios(path) for path in paths]
    if len({part.shape[1] for part in parts}) > 1:
        raise ValueError(f"The files of real.rosetta differ in their number of genes: {paths}.")
    samples = np.vstack(parts)
    is_rosetta = len(samples) in _ROSETTA_SAMPLES and samples.shape[1] in _ROSETTA_GENES
    return "Rosetta" if is_rosetta else ", ".join(path.name for path in paths), samples


def _log_ratios(path: Path) -> Array:
    rows = [] if path.suffix.lower() == ".mat" else _cells(path)
    for line, header in enumerate(rows[:_HEADER_LINES]):
        ratios = [
            j for j, name in enumerate(header) if _RATIO.search(name) and not _SPREAD.search(name)
        ]
        if ratios and sum(_OTHER_MEASURE.search(name) is not None for name in header) > 1:
            # The original layout has several measures for each experiment, named on this line.
            table = pd.DataFrame(row for row in rows[line + 1 :] if any(row))[ratios]
            return table.fillna("nan").replace("", "nan").to_numpy(float).T
    samples = read_table(path, Hints(variables="rows", sheet="Gene"), Remarks()).frame().to_numpy()
    has_both_signs = (samples < 0).any(axis=1) & (samples > 0).any(axis=1)
    if has_both_signs.any() and has_both_signs.mean() < 0.9:
        raise ValueError(
            f"{path}: {np.sum(~has_both_signs)} of its {len(samples)} columns have one sign, as "
            "intensities, errors and P-values do. Keep only the log ratios, or the header line "
            "that names the measures."
        )
    return samples


def _cells(path: Path) -> list[list[str]]:
    if path.suffix.lower() in (".xls", ".xlsx"):
        sheet = pd.read_excel(path, header=None, dtype=str, engine="calamine")
        return sheet.fillna("").to_numpy().tolist()
    with open_source(path).open() as stream:
        # Only the numbers and the measures' names matter, and they are ASCII.
        lines = io.TextIOWrapper(stream, "latin-1")
        separator = "," if ".csv" in path.suffixes else "\t"
        return [[cell.strip() for cell in row] for row in csv.reader(lines, delimiter=separator)]
