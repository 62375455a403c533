"""Which characters a text file's bytes stand for."""

import codecs
import re

from charset_normalizer import from_bytes

from lvggm.io.remarks import Remarks
from lvggm.io.source import Source

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# What names look like in each code page, the most telling first. A few letters say too little
# for a statistical guess: almost any two bytes are a Korean syllable or a Chinese character.
_SCRIPTS = {
    "cp1251": r"[А-ЯЁІЇЄ]?[а-яёіїєґ]+|[А-ЯЁІЇЄ]{1,5}|[°µ№«»–]+",
    "euc_kr": r"[가-힣]{2,}",
    "gb2312": r"[\u3000-\u303f\u4e00-\u9fff\uff00-\uff5e]+",
    "cp932": r"[\u3000-\u30ff\u4e00-\u9fff\uff00-\uff5e]+",
    "cp950": r"[\u3000-\u303f\u4e00-\u9fff\uff00-\uff5e]+",
}
_WIDER = {"gb2312": "gbk", "euc_kr": "cp949"}


def marked_encoding(start: bytes) -> str | None:
    """Return the encoding that a file's first bytes prove, if any."""
    for mark, name in _MARKS.items():
        if start.startswith(mark):
            return name
    if start.count(0) <= 2:
        return None
    even, odd = start[::2].count(0), start[1::2].count(0)  # Digits in UTF-16 have a zero byte.
    if abs(even - odd) < len(start) / 4:
        raise ValueError("This is neither text nor a known format. Save it as CSV or xlsx.")
    return "utf-16-be" if even > odd else "utf-16-le"


def guess_code_page(source: Source, remarks: Remarks) -> str:
    """Guess from the cells that are not ASCII, and say what else they could be."""
    found: dict[bytes, None] = {}
    with source.open() as stream:
        while len(found) < 500 and (block := stream.read(2**20) + stream.readline(2**20)):
            cells = [] if block.isascii() else re.split(rb"[,;\t\r\n]", block)
            found |= dict.fromkeys(cell for cell in cells if not cell.isascii())
    words = b" ".join(list(found)[:500])
    fitting = [_WIDER.get(page, page) for page in _SCRIPTS if _fits(words, page)]
    western = words.decode("cp1252", "replace")
    if not re.search(r"[^\x00-\x7f]{3}|\ufffd", western):
        fitting.insert(0, "cp1252")
    if guess := from_bytes(words).best():
        fitting.append(guess.encoding)
    if not fitting:
        raise ValueError("It is not UTF-8, and its code page is unclear. Set --encoding.")
    pages = [page for page in ["cp1250", "cp1251", "gbk", "cp932"] if _decoded(words, page)]
    best, *others = dict.fromkeys(fitting + pages)
    offers = ", ".join(f"{page} ({_decoded(words, page)[:16]!r})" for page in others)
    offers = f", perhaps to {offers}" * bool(offers)
    remarks.warnings.append(
        f"The file is not UTF-8, so it was read as {best}. If names such as "
        f"{_decoded(words, best)[:30]!r} look wrong, set --encoding{offers}."
    )
    return best


def _decoded(words: bytes, page: str) -> str:
    try:
        return words.decode(page)
    except UnicodeError:
        return ""


def _fits(words: bytes, page: str) -> bool:
    runs = re.findall(r"[^\x00-\x7f]+", _decoded(words, page))
    return sum(re.fullmatch(_SCRIPTS[page], run) is not None for run in runs) > 0.9 * len(runs)
