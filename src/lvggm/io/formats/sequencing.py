"""The tables of arrays and sequencers: genes, taxa and pathways."""

import re
from typing import Any

import numpy as np
import pandas as pd

from lvggm.io.grid import Grid
from lvggm.io.layout import Layout, places

LINEAGE = re.compile(r"(?:sk|[kd])__")
_UNCOUNTED = r"(?:__)?(?:no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)"
_UNCOUNTED += r"|N_(?:unmapped|multimapping|noFeature|ambiguous)"
_STRATUM = re.compile(r"(?![a-z]__)[^|]+\|(?:g__[^|]*\.s__|s__)[^|]*")


def geo(grid: Grid, header: list[str]) -> Layout | None:
    """Characteristics are written "key: value", and may change their order between samples."""
    if grid.kind != "GEO":
        return None
    about: dict[str, dict[int, str]] = {}
    for key, *cells in grid.preamble:
        for column, cell in enumerate(cells, 1):
            name, colon, value = cell.partition(": ")
            if "characteristics" in key and colon:
                own = about.setdefault(name + " (ch2)" * key.endswith("ch2"), {})
                own[column] = (
                    f"{own[column]}; {value}" if own.get(column, value) != value else value
                )
            elif re.search("title|source_name", key):
                about.setdefault(key.removeprefix("!Sample_"), {})[column] = cell
    frame = pd.DataFrame(about, range(len(header)))
    return Layout("a GEO series matrix", True, header, 0, of_columns=frame)


def gct(grid: Grid, header: list[str]) -> Layout | None:
    """Line 2 counts genes and samples and, from version 1.3, the annotations of each."""
    if grid.kind != "GCT":
        return None
    counts = grid.preamble[-1]
    if len(counts) not in (2, 4) or not all(count.isdecimal() for count in counts):
        raise ValueError("Line 2 of a GCT file must give the numbers of genes and samples.")
    genes, samples, columns, rows = [*map(int, counts), 1, 0][:4]
    found = len(grid.values) - 1 - rows, sum(map(bool, header[1 + columns :]))
    if found != (genes, samples):
        raise ValueError(
            f"Line 2 promises {genes} genes and {samples} samples, but the file has {found[0]} "
            f"and {found[1]}. Copy it again, or mend that line."
        )
    data = range(1 + columns, len(header))
    return Layout("a GCT file", True, header, 0, data, about_rows=range(1, 1 + rows))


def pcl(grid: Grid, header: list[str]) -> Layout | None:
    """Its writers leave out the tabs of missing values at the end of a line."""
    if grid.kind != "PCL":
        return None
    weights = places([row[0] for row in grid.top], "EWEIGHT|EORDER")
    about = places(header, "(?i)NAME|GWEIGHT|GORDER")
    # Without a row of weights, a varying GWEIGHT among nothing but numbers is a measurement.
    is_varying = any(np.ptp(grid.values[1:, j]) > 0 for j in places(header, "GWEIGHT"))
    if is_varying and not weights and grid.is_number[1:, about].all():
        return None
    others: dict[str, Any] = {"about_columns": about, "skipped_rows": weights}
    return Layout("a PCL file", True, header, 0, has_short_rows=True, **others)


def feature_counts(grid: Grid, header: list[str]) -> Layout | None:
    about = places(header, "(?i)Chr|Start|End|Strand|Length")
    if len(about) < 4 or not places(header, "(?i)Length"):
        return None
    ids, strands = places(header, "(?i)Gene_?id"), places(header, "(?i)Strand")
    is_stranded = strands and all(
        re.fullmatch("[-+.;]+", cell) for cell in grid.column(strands[0])[1:9]
    )
    if not ids and not (is_stranded and places(header, "(?i)Chr")):
        return None
    return Layout("a table of featureCounts", True, header, [*ids, 0][0], about_columns=about)


def htseq(grid: Grid, header: list[str]) -> Layout | None:
    """HTSeq ends with the reads that it could not count, and STAR starts with them."""
    count = len(grid.values)
    rows = sorted({*range(min(count, 6)), *range(max(count - 6, 0), count)})
    found = [rows[place] for place in places([grid.cell(row, 0) for row in rows], _UNCOUNTED)]
    if len(found) < 2 and not any(grid.cell(row, 0).startswith("__") for row in found):
        return None
    # Unmapped reads have no strand, so STAR repeats their number.
    is_repeated = len(header) == 4 and header[0] == "N_unmapped" and len(set(header[1:])) == 1
    if is_repeated or {"unstranded", "stranded_first"} <= set(header):
        raise ValueError(
            "These are STAR's counts of one sample, in a column for each way to treat the "
            "strands. Take the same column from each sample's file, and put those in one table."
        )
    return Layout(
        "a table of read counts", True, None, 0, unwanted=found, reason="reads of no gene"
    )


def taxa(grid: Grid, header: list[str]) -> Layout | None:
    """MetaPhlAn's merged profiles, and the text tables of BIOM and QIIME."""
    names = [grid.cell(row, 0) for row in range(1, min(len(grid.values), 40))]
    has_lineages = 2 * sum(LINEAGE.match(name) is not None for name in names) > len(names)
    if not (has_lineages or re.fullmatch("#OTU ?ID", header[0])):
        return None
    about = places(header, "(?i).*tax_?id|taxonomy|consensus ?lineage")
    repeated = [row for row in range(1, len(grid.top)) if grid.cell(row, 0) == "#SampleID"]
    has_names = None if LINEAGE.match(header[0]) else header
    return Layout("a table of taxa", True, has_names, 0, about_columns=about, skipped_rows=repeated)


def humann(grid: Grid, header: list[str]) -> Layout | None:
    """A pathway or a family is followed by its strata, the part that each species has in it."""
    head = [grid.cell(row, 0) for row in range(1, min(len(grid.values), 40))]
    has_strata = any(_STRATUM.fullmatch(name) for name in head)
    is_headed = re.fullmatch("#? ?(Pathway|Gene Family)", header[0])
    if not (has_strata or (is_headed and places(head + header, "UNMAPPED|.*_Abundance(-\\w+)?"))):
        return None
    names = grid.column(0).tolist()
    wholes = set(names)
    unwanted = places(names, r"(UNMAPPED|UNINTEGRATED|UNGROUPED|READS_UNMAPPED)(\|.*)?")
    unwanted += [i for i, name in enumerate(names) if "|" in name and name.split("|")[0] in wholes]
    reason = "unassigned reads, and strata of a whole that is kept"
    return Layout("a table of HUMAnN", True, header, 0, unwanted=unwanted, reason=reason)


def mothur(grid: Grid, header: list[str]) -> Layout | None:
    """A shared file repeats every sample for each cut-off."""
    if header[:2] != ["label", "Group"] or not re.fullmatch("num[A-Z]\\w+", "".join(header[2:3])):
        return None
    cutoffs = grid.column(0)
    others = (1 + np.flatnonzero(cutoffs[1:] != cutoffs[1:2])).tolist()
    reason, data = "samples at a later label than the first", range(3, len(header))
    return Layout("a shared file of mothur", False, header, 1, data, unwanted=others, reason=reason)
