"""Which characters a text file's bytes stand for."""

import re
from codecs import BOM_UTF16_BE, BOM_UTF16_LE

import chardetng_py

from lvggm.io.remarks import Remarks
from lvggm.io.source import Source

_ENOUGH = 2**16  # Bytes.


def encoding_of(source: Source, remarks: Remarks) -> str:
    """Detect it, and quote a word if it is a code page, since those are ambiguous by nature."""
    sample = _telling_bytes(source)
    if sample.startswith((BOM_UTF16_LE, BOM_UTF16_BE)):  # The file states it.
        return "utf-16"
    if b"\0" in sample:
        raise ValueError(
            "This is neither text nor a known format. Save it as CSV or xlsx. If it is UTF-16, "
            "pass --encoding utf-16-le or utf-16-be."
        )
    if (name := chardetng_py.detect(sample, allow_utf8=True)) == "UTF-8":
        return "utf-8-sig"
    word = re.search(r"[\w ]{0,12}[^\x00-\x7f]+\w{0,12}", sample.decode(name, "replace"))
    remarks.warnings.append(
        f"The file is not UTF-8, so it was read as {name}. If a name such as "
        f"{word[0].strip() if word else ''!r} looks wrong, set --encoding, as to cp1252."
    )
    return name


def _telling_bytes(source: Source) -> bytes:
    """Return the file's first lines, and the later ones that are not ASCII."""
    with source.open() as stream:
        sample = stream.read(2**12) + stream.readline(2**20)
        while len(sample) < _ENOUGH + 2**20 and (
            block := stream.read(2**20) + stream.readline(2**20)
        ):
            if not block.isascii():
                sample += b"".join(line for line in block.splitlines(True) if not line.isascii())
    return sample
