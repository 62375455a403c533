"""Excel and OpenDocument workbooks as a grid."""

import re
import zipfile
from typing import Any
from xml.etree import ElementTree

import numpy as np
from python_calamine import CalamineWorkbook

from lvggm.io import numbers
from lvggm.io.extent import find_extent, is_comment
from lvggm.io.grid import TOP_ROWS, Grid, text_of
from lvggm.io.hints import Hints, Refusal, choose
from lvggm.io.records import Row
from lvggm.io.source import Source
from lvggm.linalg.memory import check_fits

_MOST_BYTES = 250e6  # Of XML: about six million cells, which take ten seconds.
_BYTES_PER_CELL = 120
_HEAD = 20  # Rows or columns, among which the names lie.
_AS_CSV = "Save the table as CSV, which is read many times faster."
_UNCOMPUTED = re.compile(rb"(?:</f>|<f [^>]*/>)(?:<v ?/>|<v></v>)?</c>")


def read_workbook(source: Source, hints: Hints) -> Grid:
    file = source.file()
    uncomputed = _inspect(file) if zipfile.is_zipfile(file) else {}
    with source.open() as stream:
        book = CalamineWorkbook.from_filelike(stream)
    sheets = {}
    for name in [hints.sheet] if hints.sheet in book.sheet_names else book.sheet_names:
        sheet = book.get_sheet_by_name(name)
        if sheet.end is not None:
            check_fits(
                _BYTES_PER_CELL * (sheet.end[0] + 1) * (sheet.end[1] + 1), "Reading it", _AS_CSV
            )
            rows = sheet.to_python(skip_empty_area=False)
            if sum(len(row) - row.count("") > 1 for row in rows) > 1 or name in uncomputed:
                sheets[name] = rows
    rows = sheets[name := choose(sheets, hints.sheet, "sheet")]
    if cell := next(
        (one for one in uncomputed.get(name, []) if not _is_dropped(one, rows, hints)), None
    ):
        raise Refusal(
            f"Cell {cell} holds a formula without a stored value. Open the workbook in Excel or "
            "LibreOffice and save it, which computes them, or --drop that column."
        )
    return _grid(rows, hints)


def _is_dropped(cell: str, rows: list[list[Any]], hints: Hints) -> bool:
    """Whether --drop names the column or the row of a cell such as F2."""
    if not hints.drop or not (found := re.fullmatch(r"([A-Z]+)(\d+)", cell)):
        return False
    row, column = int(found[2]) - 1, _column_number(found[1].encode()) - 1
    above = [text for one in rows[: min(row, _HEAD)] for text in one[column : column + 1]]
    beside = [text for one in rows[row : row + 1] for text in one[: min(column, _HEAD)]]
    return any(isinstance(text, str) and text.strip() in hints.drop for text in above + beside)


def _column_number(letters: bytes) -> int:
    return int(sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1])))


def _inspect(file: Any) -> dict[str, list[str]]:
    """Refuse what is too large, and return the cells of each sheet that were never computed."""
    with zipfile.ZipFile(file) as archive:
        size = sum(
            one.file_size for one in archive.infolist() if one.filename.endswith((".xml", ".bin"))
        )
        if size > _MOST_BYTES:
            raise Refusal(
                f"The workbook expands to {size / 1e6:.0f} MB, and the limit is "
                f"{_MOST_BYTES / 1e6:.0f} MB. {_AS_CSV}"
            )
        check_fits(6 * size, "Reading it", _AS_CSV)
        if "xl/workbook.xml" not in archive.namelist():
            return {}
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        found: dict[str, list[str]] = {}
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(
            ".//{*}sheet"
        ):
            target = next(targets[value] for key, value in sheet.items() if key.endswith("}id"))
            content = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
            _check_span(content)
            for match in _UNCOMPUTED.finditer(content):
                tag = content[content.rfind(b"<c ", 0, match.start()) : match.start()].split(b">")[
                    0
                ]
                if b't="str"' not in tag:  # That is a formula whose value is the empty text.
                    cell = b"".join(re.findall(rb' r="(\w+)"', tag)).decode()
                    found.setdefault(sheet.get("name", ""), []).append(cell or "?")
        return found


def _check_span(content: bytes) -> None:
    """One stray cell in a far corner makes the parser allocate everything up to it."""
    last = re.match(rb'<row [^>]*?r="(\d+)"', content[max(content.rfind(b"<row "), 0) :][:300])
    if last and int(last[1]) > 5000:
        letters = max(
            {b"Z", *re.findall(rb' r="([A-Z]{2,3})\d', content)}, key=lambda x: (len(x), x)
        )
        width = _column_number(letters)
        check_fits(_BYTES_PER_CELL * width * int(last[1]), "Its span of cells", _AS_CSV)


def _grid(rows: list[list[Any]], hints: Hints) -> Grid:
    """Numeric cells are taken as they are. Only cells of text have a decimal mark to find."""
    numbered = [(line, row) for line, row in enumerate(rows, 1) if any(map(text_of, row))]
    depth = max(10**5 // len(rows[0]), 8)
    head = [Row(line, list(map(text_of, row))) for line, row in numbered[:depth]]
    extent = find_extent(head)
    skipped, kept = head[: extent.first], [numbered[extent.first]]
    for line, row in numbered[extent.first + 1 :]:
        if str(row[0]).startswith(("#", "//")) and is_comment(cells := list(map(text_of, row))):
            skipped.append(Row(line, cells))
        else:
            kept.append((line, row))
    content = np.array([row for _, row in kept], object)
    is_number = np.array([[type(cell) in (float, int) for cell in row] for _, row in kept])
    values = np.where(is_number, content, np.nan).astype(float)
    is_word = numbers.blank(values, hints.missing)
    is_text = ~is_number & (content != "")
    texts = list(map(text_of, content[is_text]))
    decimal, ambiguous = numbers.decimal_mark(numbers.strings(texts), False)
    if ambiguous and not hints.decimal:
        raise Refusal(*numbers.ambiguity(ambiguous).args)
    parsed = numbers.parse(
        numbers.strings(texts), hints.decimal or decimal or "point", hints.missing
    )
    values[is_text], is_word[is_text] = parsed
    words: dict[Any, str] = dict(zip(map(tuple, np.argwhere(is_text).tolist()), texts, strict=True))
    top = [list(map(text_of, row)) for row in content[:TOP_ROWS]]
    lines = np.array([line for line, _ in kept])
    return Grid(values, is_word, lines, top, words=words, skipped=skipped)
