"""Text formats in which the table is one section among others. All are cut at tabs."""

import re
from collections.abc import Iterator

from lvggm.io.hints import choose
from lvggm.io.records import Lines, Record, records, row_of

Numbered = Iterator[tuple[int, str]]
Preamble = list[list[str]]


def dialect(name: str, head: list[tuple[int, str]]) -> str | None:
    start = "".join(text[:200] for _, text in head[:3]).lstrip()
    if start.lstrip('"').startswith("!Series_") or any(
        "!series_matrix_table_begin" in text[:40] for _, text in head
    ):
        return "GEO"
    marks = {
        "GCT": r"#1\.[23]\s*\n",
        "mwTab": "#METABOLOMICS WORKBENCH",
        "ADAT": r"(!Checksum.*\n)?\^HEADER",
        "PCL": r"[^\n]*\tGWEIGHT\t",
    }
    found = (kind for kind, mark in marks.items() if re.match(mark, start))
    return next(found, "PCL" if name.endswith(".pcl") else None)


def split(kind: str | None, lines: Lines, sheet: str | None) -> tuple[Preamble, Numbered]:
    """Return the lines that describe the table, as cells, and those of the table."""
    if kind == "GEO":
        return _series_matrix(lines)
    if kind not in ("mwTab", "ADAT"):
        return [], lines
    preamble, table = _mwtab(list(lines), sheet) if kind == "mwTab" else _adat(list(lines))
    lines.waiting.extend(table)
    return preamble, lines


def _cells(text: str) -> list[str]:
    return [cell.strip() for cell in text.split("\t")]


def _series_matrix(lines: Numbered) -> tuple[Preamble, Numbered]:
    def table() -> Numbered:
        for count, (number, text) in enumerate(lines):
            if "!series_matrix_table_end" in text[:30]:
                if count < 2:
                    raise ValueError(
                        "The series matrix holds no values. Use its supplementary file."
                    )
                return
            yield number, text
        raise ValueError("The series matrix is cut short. Download it again.")

    described = []
    for number, text in lines:
        if "!series_matrix_table_begin" in text[:30]:
            break
        if text.startswith("!Sample_"):
            described += [
                row_of(Record(*one), "\t").cells for one in records([(number, text)], "\t", False)
            ]
    return described, table()


def _mwtab(
    lines: list[tuple[int, str]], sheet: str | None
) -> tuple[Preamble, list[tuple[int, str]]]:
    """A study's file may hold several analyses, each under a first line of its own."""
    starts = [at for at, (_, text) in enumerate(lines) if text.startswith("#METABOLOMICS WORK")]
    analyses = {}
    for number, (start, stop) in enumerate(zip(starts, [*starts[1:], None], strict=True), 1):
        name = re.search(r"ANALYSIS_ID:(\w+)", lines[start][1])
        analyses[name[1] if name else str(number)] = lines[start:stop]
    preamble, table, block = [], [], ""
    for number, text in analyses[choose(analyses, sheet if len(starts) > 1 else None, "part")]:
        if mark := re.fullmatch(r"(\w+)_(START|END)\s*", text):
            block = mark[1] * (mark[2] == "START")
        elif re.fullmatch("(MS|NMR)_(METABOLITE|BINNED)_DATA", block):
            table.append((number, text))
        elif block == "METABOLITES" or text.startswith("SUBJECT_SAMPLE_FACTORS"):
            preamble.append([block] * bool(block) + _cells(text))
    if block:
        raise ValueError("The mwTab file is cut short. Download it again.")
    if len(table) < 2:
        raise ValueError("The mwTab file holds no values. Use the study's file of results.")
    return preamble, table


def _adat(lines: list[tuple[int, str]]) -> tuple[Preamble, list[tuple[int, str]]]:
    """Indented lines describe the reagents. The next names the fields that describe the samples."""
    start = next((at for at, (_, text) in enumerate(lines) if text.startswith("^TABLE_BEGIN")), -1)
    rest = [line for line in lines[start + 1 :] if line[1].strip()]
    count = next((at for at, (_, text) in enumerate(rest) if not text.startswith("\t")), 0)
    if start < 0 or not count:
        raise ValueError("The ADAT file is cut short, or has no table. Copy it again.")
    preamble = [_cells(text) for _, text in rest[:count]]
    number, fields = rest[count][0], list(filter(None, _cells(rest[count][1])))
    header = "\t".join([*fields, "", *preamble[0][len(fields) + 1 :]])
    return preamble, [(number, header), *rest[count + 1 :]]
