"""LaTeX that both pdfTeX and Pandoc read."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

_ESCAPES = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
}
MISSING = "--"


def escape(text: str) -> str:
    return "".join(_ESCAPES.get(character, character) for character in text)


def fixed(value: float, decimals: int) -> str:
    if not np.isfinite(value):
        return MISSING
    text = f"{value:.{decimals}f}"
    return f"${text}$" if text.startswith("-") else text


def rounded(value: float, digits: int = 2) -> str:
    """Write significant digits, with a power of ten for what is tiny."""
    if not np.isfinite(value):
        return MISSING
    if value == 0:
        return "0"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if int(exponent) < -4:
        return rf"${mantissa}\cdot10^{{{int(exponent)}}}$"
    return fixed(value, max(digits - 1 - int(exponent), 0))


def plus_minus(spread: float, decimals: int) -> str:
    return rf" $\pm$ {spread:.{decimals}f}" if np.isfinite(spread) else ""


def paragraphs(widths: Sequence[float]) -> str:
    """Return columns of wrapped text, with these shares of the page's width."""
    return "".join(rf">{{\raggedright\arraybackslash}}p{{{width}\textwidth}}" for width in widths)


def listing(items: Sequence[object]) -> str:
    words = [str(item) for item in items]
    return " and ".join([", ".join(words[:-1]), words[-1]] if len(words) > 1 else words)


def macros(values: Mapping[str, object]) -> str:
    return "".join(f"\\newcommand{{\\{name}}}{{{value}}}\n" for name, value in values.items())


def table(
    header: Sequence[str],
    rows: Sequence[Sequence[str] | str],
    align: str,
    caption: str,
    label: str,
    spaced: bool = False,
) -> str:
    """Return a table float. A row given as one string is a heading across all columns."""
    lines: list[str] = []
    for row in rows:
        if isinstance(row, str):
            rule = r"\addlinespace " if lines else ""
            lines.append(rf"{rule}\multicolumn{{{len(header)}}}{{l}}{{\emph{{{row}}}}} \\")
        else:
            lines.append(r"\addlinespace " * (spaced and bool(lines)) + " & ".join(row) + r" \\")
    return "\n".join(
        [
            r"\begin{table}[tbp]\centering",
            rf"\caption{{{caption}}}\label{{{label}}}",
            rf"\scriptsize\begin{{tabular}}{{{align}}}\toprule",
            " & ".join(header) + r" \\ \midrule",
            *lines,
            "\\bottomrule\\end{tabular}\\end{table}\n",
        ]
    )


def span(values: Iterable[float], digits: int = 2) -> str:
    """Write the range of some measurements."""
    known = [value for value in values if np.isfinite(value)] or [np.nan]
    return " to ".join(dict.fromkeys(rounded(end(known), digits) for end in (min, max)))


def share(outcomes: Iterable[bool]) -> str:
    counted = list(outcomes)
    return f"{int(sum(counted))} of {len(counted)}"
