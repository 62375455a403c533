"""Delimited text, and the expression formats built on it."""

import codecs
import csv
import gzip
import io
import re
import zlib
from collections import Counter
from itertools import islice
from pathlib import Path

from charset_normalizer import from_bytes

from lvggm.command.reading.cells import Cells, Hints, Remarks, Row
from lvggm.core.memory import check_fits

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_EXPRESSION = Hints(variables="rows", header=True, ids=True, separator="\t")


def read_text(path: Path, hints: Hints, remarks: Remarks) -> Cells:
    text = _decode(_read_bytes(path), hints.encoding, remarks)
    text = text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")
    if "!series_matrix_table_begin" in text:
        return _series_matrix(_split(text, "\t"))
    if re.match(r"#1\.[23]\s*\n", text):
        return _gct(_split(text, "\t"))
    if re.match(r"[^\n]*\tGWEIGHT\t", text) or ".pcl" in path.name.lower().removesuffix(".gz")[-4:]:
        return _pcl(_split(text, "\t"))
    declared = re.match(r"sep=(.)\n", text)
    separator = hints.separator or (declared[1] if declared else _find_separator(text))
    return Cells(_split(text, separator), Hints(separator=separator))


def _read_bytes(path: Path) -> bytes:
    check_fits(20 * path.stat().st_size, "Reading it", "Save fewer variables.")
    raw = path.read_bytes()
    if not raw.startswith(b"\x1f\x8b"):
        return raw
    check_fits(20 * int.from_bytes(raw[-4:], "little"), "Reading it", "Save fewer variables.")
    try:
        return gzip.decompress(raw)
    except (OSError, EOFError, zlib.error) as error:
        raise ValueError(f"The gzip data is damaged ({error}). Copy the file again.") from None


def _decode(raw: bytes, encoding: str | None, remarks: Remarks) -> str:
    encoding = encoding or next((name for mark, name in _MARKS.items() if raw.startswith(mark)), "")
    if not encoding and raw[:4096].count(0) > 2:
        # Digits in UTF-16 have a zero in every other byte.
        even, odd = raw[:4096:2].count(0), raw[1:4096:2].count(0)
        if abs(even - odd) < len(raw[:4096]) / 4:
            raise ValueError("This is neither text nor a known format. Save it as CSV or xlsx.")
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        return raw.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"--encoding {encoding} is unknown. Try cp1252 or utf-16.") from None
    except UnicodeError as error:
        if encoding:
            raise ValueError(f"It is not {encoding} ({error}). Set --encoding.") from None
    # Digits say nothing of the code page, and a few letters little: prefer the commonest one.
    words = b" ".join(dict.fromkeys(re.findall(rb"[^,;\t\r\n]*[\x80-\xff][^,;\t\r\n]*", raw)))
    western = words.decode("cp1252", "replace")
    if not re.search(r"[^\x00-\x7f]{3}|\ufffd", western):
        encoding = "cp1252"
    elif guess := from_bytes(words).best():
        encoding = guess.encoding
    else:
        raise ValueError("It is not UTF-8, and its code page is unclear. Set --encoding.")
    remarks.warnings.append(
        f"The file is not UTF-8, so it was read as {encoding}. If names such as "
        f"{words.decode(encoding, 'replace')[:30]!r} look wrong, set --encoding."
    )
    return raw.decode(encoding, "replace")


def _find_separator(text: str) -> str:
    """Return the first that splits most lines alike. Commas come late: they may be decimal."""
    lines = [line for line in islice(io.StringIO(text), 2000) if line.strip()]
    lines = [line for line in lines if not line.startswith("#")][-100:]
    for separator in "\t;|, ":
        widths = Counter(len(_split(line, separator, False)[0].cells) for line in lines)
        if sum(count for width, count in widths.items() if width > 1) > len(lines) / 2:
            return separator
    return ","


def _split(text: str, separator: str, strict: bool = True) -> list[Row]:
    if separator == " ":
        text = re.sub(r"(?m)^ +| +$", "", text)
    # A comment may hold a stray quote, which would swallow the lines after it.
    lines = (
        line.replace('"', "") if line.startswith("#") and line.count('"') % 2 else line
        for line in io.StringIO(text)
    )
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows: list[Row] = []
    try:
        start = 1
        for cells in reader:
            if strict and any(cell.count("\n") > 2 for cell in cells if reader.line_num > start):
                raise csv.Error("a quote is never closed")
            rows.append(Row(start, [cell.strip() for cell in cells]))
            start = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"Line {start} cannot be split into cells: {error}. Mend it.") from None
    return rows


def _series_matrix(rows: list[Row]) -> Cells:
    firsts = [row.cells[0] if row.cells else "" for row in rows]
    try:
        begin, end = (firsts.index(f"!series_matrix_table_{mark}") for mark in ("begin", "end"))
    except ValueError:
        raise ValueError("The series matrix is cut short. Download it again.") from None
    if end - begin < 3:
        raise ValueError("The series matrix holds no values. Use the series' supplementary file.")
    return Cells(rows[begin + 1 : end], _EXPRESSION)


def _gct(rows: list[Row]) -> Cells:
    """Line 2 counts genes and samples and, from version 1.3, the annotations of each."""
    rows = [row for row in rows if any(row.cells)]
    counts = " ".join(rows[1].cells).split() if len(rows) > 2 else []
    if len(counts) not in (2, 4) or not all(count.isdigit() for count in counts):
        raise ValueError("Line 2 of a GCT file must give the numbers of genes and samples.")
    genes, samples, columns, skipped = [*map(int, counts), 1, 0][:4]
    header, body = rows[2], rows[3 + skipped :]
    found = len(body), sum(map(bool, header.cells[1 + columns :]))
    if found != (genes, samples):
        raise ValueError(
            f"Line 2 promises {genes} genes and {samples} samples, but the file has {found[0]} "
            f"and {found[1]}. Copy it again, or mend that line."
        )
    return Cells([header, *body], _EXPRESSION, tuple(range(1, 1 + columns)))


def _pcl(rows: list[Row]) -> Cells:
    rows = [row for row in rows if any(row.cells) and row.cells[0] not in ("EWEIGHT", "EORDER")]
    names = [name.upper() for name in rows[0].cells] if rows else []
    annotations = [i for i in range(1, len(names)) if names[i] in ("NAME", "GWEIGHT", "GORDER")]
    # PCL writers leave out the tabs of missing values at the end of a line.
    rows = [Row(line, cells + [""] * (len(names) - len(cells))) for line, cells in rows]
    return Cells(rows, _EXPRESSION, tuple(annotations))
