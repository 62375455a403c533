"""The tables of proteins and metabolites."""

import re
from typing import Any

import numpy as np
import pandas as pd

from lvggm.io.grid import Grid
from lvggm.io.layout import Layout, places

_OLINK_ROWS = r"(?i)(plate|max)? ?LOD|[LU]LOQ|Missing Data.*|Normali[sz]ation|Assay warning|Unit"
_OLINK_ROWS += r"|.*quantifiable level|Panel.*|Uniprot.*"
_OLINK_CONTROLS = r"(CONTROL_SAMPLE|NEG_CTRL|PLATE_CTRL).*|((SAMPLE|PLATE|NEGATIVE)_)?CONTROL"
_OLINK_CONTROLS += r"|(ext|inc|amp|det)_ctrl"


def maxquant(grid: Grid, header: list[str]) -> Layout | None:
    """R turns the spaces of the names into dots."""
    if not (ids := places(header, "(Majority.p|P)rotein.IDs|Sequence")):
        return None
    kinds = ["LFQ.intensity", "Reporter.intensity.corrected", "iBAQ(?!.peptides)", "Intensity"]
    if not (data := next(filter(None, (places(header, f"{kind}[ .].+") for kind in kinds)), None)):
        return None
    # With several experiments, each channel also has a total that names none.
    data = [
        j for j in data if not re.fullmatch(r"Reporter.intensity.corrected.\d+", header[j])
    ] or data
    flags = places(header, "Reverse|Potential.contaminant|Contaminant|Only.identified.by.site")
    is_unwanted = np.array([name.startswith(("REV__", "CON__")) for name in grid.column(ids[0])])
    for column in flags:
        is_unwanted |= grid.column(column) == "+"
    unwanted, reason = np.flatnonzero(is_unwanted).tolist(), "reverse hits and contaminants"
    name = "a table of MaxQuant, in which zero means missing"
    return Layout(
        name, True, header, ids[0], data, unwanted=unwanted, reason=reason, zero_is_missing=True
    )


def mzmine(grid: Grid, header: list[str]) -> Layout | None:
    """The first form is that of version 2 and of the export for GNPS."""
    if not (ids := places(header, "row ID|row m/z|id")):
        return None
    for form in [f"(.+) Peak {kind}|datafile:(.+):{kind}" for kind in ("area", "height")]:
        if data := places(header, form):
            names = [re.sub(f"^(?:{form})$", r"\1\2", name) for name in header]
            return Layout("a table of MZmine", True, names, ids[0], data)
    return None


def ms_dial(grid: Grid, header: list[str]) -> Layout | None:
    """Four lines above the header describe the injections. Means and spreads follow those."""
    top = [grid.cell(row, 0) for row in range(min(len(grid.values), 6))]
    if "Alignment ID" not in top:
        return None
    names = grid.row(line := top.index("Alignment ID"))
    above = [row.cells for row in grid.skipped] + [grid.row(row) for row in range(line)]
    if not (kinds := next((row for row in above if "File type" in row), None)):
        return None
    label = kinds.index("File type")
    about = pd.DataFrame(
        {row[label]: pd.Series(row)[label + 1 :] for row in above if any(row[label : label + 1])}
    )
    is_sample = about["File type"] == "Sample"
    return Layout(
        "an export of MS-DIAL",
        True,
        names,
        [*places(names, "Metabolite name"), 0][0],
        about.index[is_sample].tolist(),
        skipped_rows=range(line + 1),
        unwanted_columns=about.index[~is_sample].tolist(),
        reason="blanks, pools, standards and their statistics",
        of_columns=about,
    )


def nanostring(grid: Grid, header: list[str]) -> Layout | None:
    kinds, ids = (
        places(header, "(?i)Code.?Class|Class.Name"),
        places(header, "(?i)(Probe.|Gene.)?Name"),
    )
    classes = grid.column(kinds[0]).tolist() if kinds and ids else []
    if not places(classes, r"Endogenous\d*"):
        return None
    controls = places(classes, "Positive|Negative|Ligation|SpikeIn|Binding|Purification")
    return Layout(
        "a table of NanoString", True, header, ids[0], unwanted=controls, reason="control probes"
    )


def cibersort(grid: Grid, header: list[str]) -> Layout | None:
    """The quality of each deconvolution follows the fractions."""
    about = places(header, "P.value|Correlation|RMSE|Absolute.score.*")
    if len(about) < 3 or about != list(range(len(header) - len(about), len(header))):
        return None
    return Layout("a result of CIBERSORT", False, header, 0, about_columns=about)


def mwtab(grid: Grid, header: list[str]) -> Layout | None:
    """A sample's factors are written "key:value | key:value", and more of them "key=value; …"."""
    factors = places([row[0] for row in grid.top], "Factors")
    if grid.kind != "mwTab" and not (factors == [1] and header[0] == "Samples"):
        return None
    said = dict(zip(header, grid.row(factors[0]), strict=True)) if factors else {}
    for kind, subject, sample, *rest in (row for row in grid.preamble if len(row) > 3):
        if kind.startswith("SUBJECT"):
            more = "".join(rest[1:]).replace(";", "|").replace("=", ":")
            said[sample] = "|".join([rest[0], more, f"Subject:{subject}" * (subject != "-")])
    parts = [[one.partition(":") for one in said.get(name, "").split("|")] for name in header]
    samples = pd.DataFrame([{a.strip(): b.strip() for a, _, b in one if b} for one in parts])
    keys, *rows = [row[1:] for row in grid.preamble if row[0] == "METABOLITES"] or [[]]
    known = {row[0]: dict(zip(keys[1:], row[1:], strict=False)) for row in rows}
    variables = pd.DataFrame([known.get(name, {}) for name in grid.column(0)]).replace("", None)
    about: dict[str, Any] = {"of_rows": variables, "of_columns": samples, "skipped_rows": factors}
    return Layout("an mwTab file", True, header, 0, has_short_rows=True, **about)


def somascan(grid: Grid, header: list[str]) -> Layout | None:
    """Several reagents may have one target."""
    if grid.kind != "ADAT":
        return None
    gap = header.index("")
    data = range(gap + 1, len(header))
    about = pd.DataFrame({row[gap]: pd.Series(row)[gap + 1 :] for row in grid.preamble})
    names = about.get("Target", about.iloc[:, 0])
    names = names.mask(names.duplicated(keep=False), names + " (" + about.iloc[:, 0] + ")")
    is_other = ~about.filter(["Type", "Organism"]).isin(["Protein", "Human"]).all(axis=1)
    kinds = grid.column(header.index("SampleType")).tolist() if "SampleType" in header else []
    return Layout(
        "an ADAT file of SomaScan",
        False,
        [*header[: gap + 1], *names.reindex(data, fill_value="")],
        [*places(header, "SampleId"), 0][0],
        data,
        unwanted=places(kinds, "Buffer|Calibrator|QC|Blank"),
        unwanted_columns=about.index[is_other].tolist(),
        reason="controls and reagents of no human protein",
        of_columns=about,
    )


def olink(grid: Grid, header: list[str]) -> Layout | None:
    """In the wide form, rows above and below the samples describe the assays."""
    if {"SampleID", "OlinkID", "NPX"} <= set(header):
        ids, name = header.index("SampleID"), "a long table of Olink"
        controls = [
            row
            for column in places(header, "SampleID|Sample_?Type|Assay_?Type")
            for row in places(grid.column(column).tolist(), _OLINK_CONTROLS)
        ]
        data = [header.index("NPX")]
        return Layout(name, False, header, ids, data, unwanted=controls, reason="rows of controls")
    top = [grid.cell(row, 0) for row in range(min(len(grid.values), 8))]
    if not {"Assay", "OlinkID"} <= set(top):
        return None
    names, assays = grid.column(0).tolist(), top.index("Assay")
    return Layout(
        "a table of Olink",
        False,
        ["SampleID", *grid.row(assays)[1:]],
        0,
        places(grid.row(top.index("OlinkID")), r"OID\d+"),
        about_rows=[*range(top.index("OlinkID") + 1), *places(names, _OLINK_ROWS)],
        skipped_rows=[assays],
        unwanted=places(names, _OLINK_CONTROLS),
        reason="controls",
    )


def metaboanalyst(grid: Grid, header: list[str]) -> Layout | None:
    """The classes of the samples follow their names, in the second row or the second column."""
    if min(grid.values.shape) < 3 or not re.match("(?i)(sample|patient|name)", header[0]):
        return None

    def are_classes(name: str, values: np.ndarray) -> bool:
        is_few = len(np.unique(values)) <= len(values) / 2 and not (values % 1 > 0).any()
        return is_few and re.fullmatch("(?i)label|class|group", name) is not None

    if are_classes(grid.cell(1, 0), grid.values[1, 1:]):
        return Layout("a table for MetaboAnalyst", True, header, 0, about_rows=[1])
    if are_classes(header[1], grid.values[1:, 1]) and grid.is_number[1:, 1].any():
        return Layout("a table for MetaboAnalyst", False, header, 0, about_columns=[1])
    return None
