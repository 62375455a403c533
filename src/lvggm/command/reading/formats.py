"""One small recogniser for each tool's table. Each declares a layout, or returns None."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from lvggm.command.reading.grid import Grid
from lvggm.command.reading.layout import Layout

LINEAGE = re.compile(r"(?:sk|[kd])__")
_UNCOUNTED = r"(?:__)?(?:no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)"
_UNCOUNTED += r"|N_(?:unmapped|multimapping|noFeature|ambiguous)"
_QUALTRICS = r"(?i)StartDate|EndDate|Status|IPAddress|Progress|Duration .in seconds.|Finished"
_QUALTRICS += r"|RecordedDate|Response(?:I[dD]|Set)|Recipient\w+|External\w*Reference"
_QUALTRICS += r"|Location\w+|DistributionChannel|UserLanguage|(?-i:Q_[A-Z][a-z]\w+|SC\d+)"
_QUALTRICS += r"|.*_(?:First Click|Last Click|Page Submit|Click Count|(?-i:TEXT|DO(?:_.*)?))"


def recognise(grid: Grid) -> Layout:
    layouts = (recogniser(grid, grid.row(0)) for recogniser in _RECOGNISERS)
    return next(filter(None, layouts), Layout())


def _places(names: list[str], pattern: str) -> list[int]:
    matches = re.compile(pattern).fullmatch
    return [place for place, name in enumerate(names) if matches(name)]


def _geo(grid: Grid, header: list[str]) -> Layout | None:
    """Characteristics are written "key: value", and may change their order between samples."""
    if grid.kind != "GEO":
        return None
    about: dict[str, dict[int, str]] = {}
    for key, *cells in grid.preamble:
        for column, cell in enumerate(cells, 1):
            name, colon, value = cell.partition(": ")
            if "characteristics" in key and colon:
                about.setdefault(name, {})[column] = value
            elif re.search("title|source_name", key):
                about.setdefault(key.removeprefix("!Sample_"), {})[column] = cell
    frame = pd.DataFrame(about, range(len(header)))
    return Layout("a GEO series matrix", True, header, 0, about_samples=frame)


def _gct(grid: Grid, header: list[str]) -> Layout | None:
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


def _pcl(grid: Grid, header: list[str]) -> Layout | None:
    """Its writers leave out the tabs of missing values at the end of a line."""
    if grid.kind != "PCL":
        return None
    weights = _places([row[0] for row in grid.top], "EWEIGHT|EORDER")
    about = _places(header, "(?i)NAME|GWEIGHT|GORDER")
    return Layout(
        "a PCL file",
        True,
        header,
        0,
        about_columns=about,
        skipped_rows=weights,
        has_short_rows=True,
    )


def _feature_counts(grid: Grid, header: list[str]) -> Layout | None:
    about = _places(header, "(?i)Chr|Start|End|Strand|Length")
    if len(about) < 4 or not _places(header, "(?i)Length"):
        return None
    ids, strands = _places(header, "(?i)Gene_?id"), _places(header, "(?i)Strand")
    is_stranded = strands and all(
        re.fullmatch("[-+.;]+", cell) for cell in grid.column(strands[0])[1:9]
    )
    if not ids and not (is_stranded and _places(header, "(?i)Chr")):
        return None
    return Layout("a table of featureCounts", True, header, [*ids, 0][0], about_columns=about)


def _htseq(grid: Grid, header: list[str]) -> Layout | None:
    """HTSeq ends with the reads that it could not count, and STAR starts with them."""
    count = len(grid.values)
    rows = sorted({*range(min(count, 6)), *range(max(count - 6, 0), count)})
    found = [rows[place] for place in _places([grid.cell(row, 0) for row in rows], _UNCOUNTED)]
    if len(found) < 2 and not any(grid.cell(row, 0).startswith("__") for row in found):
        return None
    return Layout(
        "a table of read counts", True, None, 0, unwanted=found, reason="reads of no gene"
    )


def _maxquant(grid: Grid, header: list[str]) -> Layout | None:
    """R turns the spaces of the names into dots."""
    if not (ids := _places(header, "(Majority.p|P)rotein.IDs|Sequence")):
        return None
    kinds = ["LFQ.intensity", "Reporter.intensity.corrected", "iBAQ(?!.peptides)", "Intensity"]
    if not (data := next(filter(None, (_places(header, f"{kind}[ .].+") for kind in kinds)), None)):
        return None
    # With several experiments, each channel also has a total that names none.
    data = [
        j for j in data if not re.fullmatch(r"Reporter.intensity.corrected.\d+", header[j])
    ] or data
    flags = _places(header, "Reverse|Potential.contaminant|Contaminant|Only.identified.by.site")
    is_unwanted = np.array([name.startswith(("REV__", "CON__")) for name in grid.column(ids[0])])
    for column in flags:
        is_unwanted |= grid.column(column) == "+"
    unwanted, reason = np.flatnonzero(is_unwanted).tolist(), "reverse hits and contaminants"
    name = "a table of MaxQuant, in which zero means missing"
    return Layout(
        name, True, header, ids[0], data, unwanted=unwanted, reason=reason, zero_is_missing=True
    )


def _taxa(grid: Grid, header: list[str]) -> Layout | None:
    """MetaPhlAn's merged profiles, and the text tables of BIOM and QIIME."""
    names = [grid.cell(row, 0) for row in range(1, min(len(grid.values), 40))]
    has_lineages = 2 * sum(LINEAGE.match(name) is not None for name in names) > len(names)
    if not (has_lineages or re.fullmatch("#OTU ?ID", header[0])):
        return None
    about = _places(header, "(?i).*tax_?id|taxonomy|consensus ?lineage")
    repeated = [row for row in range(1, len(grid.top)) if grid.cell(row, 0) == "#SampleID"]
    has_names = None if LINEAGE.match(header[0]) else header
    return Layout("a table of taxa", True, has_names, 0, about_columns=about, skipped_rows=repeated)


def _mothur(grid: Grid, header: list[str]) -> Layout | None:
    """A shared file repeats every sample for each cut-off."""
    if header[:2] != ["label", "Group"] or not re.fullmatch("num[A-Z]\\w+", "".join(header[2:3])):
        return None
    cutoffs = grid.column(0)
    others = (1 + np.flatnonzero(cutoffs[1:] != cutoffs[1:2])).tolist()
    reason, data = "samples at a later label than the first", range(3, len(header))
    return Layout("a shared file of mothur", False, header, 1, data, unwanted=others, reason=reason)


def _qualtrics(grid: Grid, header: list[str]) -> Layout | None:
    """The questions' texts and their import ids lie below the header, unless they were removed."""
    if not _places(header, "(?i)StartDate|EndDate|Duration .in seconds."):
        return None
    ids = _places(header, "(?i)ResponseId")
    imports = [
        row
        for row, cells in enumerate(grid.top)
        if '{"ImportId"' in "".join(cells[:3]).replace(" ", "")
    ]
    if not (ids or imports):
        return None
    texts = [1] * (len(grid.top) > 1 and 1 not in imports and not grid.is_number[1].any())
    data = sorted(set(range(len(header))) - set(_places(header, _QUALTRICS)))
    return Layout(
        "a Qualtrics export",
        False,
        header,
        [*ids, 0][0],
        data,
        about_rows=texts,
        skipped_rows=imports,
        has_titles=bool(texts),
    )


def _yfinance(grid: Grid, header: list[str]) -> Layout | None:
    """Two rows name the field and the ticker of each column, in either order."""
    if len(grid.top) < 3 or grid.is_number[:2].all(axis=1).any():
        return None
    for fields, tickers in [grid.top[:2], grid.top[1::-1]]:
        if (
            set(fields[1:])
            <= {
                "Adj Close",
                "Close",
                "Open",
                "High",
                "Low",
                "Volume",
                "Dividends",
                "Stock Splits",
                "Capital Gains",
                "",
            }
            and (field := next((name for name in ["Adj Close", "Close"] if name in fields), None))
            and (fields.count(field) > 1 or "Ticker" in tickers[:1])
        ):
            names = [
                ticker if kind == field else f"{kind} {ticker}"
                for kind, ticker in zip(fields, tickers, strict=True)
            ]
            skipped = [1, 2][: 1 + (not any(grid.top[2][1:]))]
            name = f"a download of yfinance, of which {field!r} was taken"
            return Layout(
                name, False, ["Date", *names[1:]], 0, _places(fields, field), skipped_rows=skipped
            )
    return None


def _metaboanalyst(grid: Grid, header: list[str]) -> Layout | None:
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


_RECOGNISERS: list[Callable[[Grid, list[str]], Layout | None]] = [
    _geo,
    _gct,
    _pcl,
    _feature_counts,
    _htseq,
    _maxquant,
    _taxa,
    _mothur,
    _qualtrics,
    _yfinance,
    _metaboanalyst,
]
