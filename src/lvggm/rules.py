"""Every guess that is made about a table, in the order in which they are tried.

Where the values show a cause that has one right handling, a rule applies it and says so. Where only
the user can choose, it stops. A name alone changes nothing. docs/input.md shows this list.
"""

from collections.abc import Iterable
from typing import NamedTuple

from lvggm.diagnostics import Diagnostic


class Rule(NamedTuple):
    """A rule that has no `flag` of its own is turned off by `--skip-rule` with its name."""

    evidence: str
    effect: str
    flag: str = ""


STOPS = "The fit stops"
RULES = {
    # Reading a file.
    "encoding": Rule("The bytes that are not ASCII", "Their code page is used", "`--encoding`"),
    "percent": Rule("A column mixes cells such as `66` and `70%`", STOPS),
    "format": Rule(
        "The header of a known tool", "Its controls and its own fields are left out", "`--use`"
    ),
    "bounds": Rule(
        "Cells such as `<LOD`, and `ND` beside them", "They are censored", "`--missing`"
    ),
    "text": Rule("Words that form no scale", "The column describes the samples", "`--levels`"),
    "among_text": Rule(
        "Up to 8 numeric columns between text columns, beside 20 others",
        "They describe the samples",
    ),
    "ids": Rule(
        "Row numbers, or an id or a time by both name and values",
        "The column describes the samples",
        "`--ids no`",
    ),
    "transposed": Rule(
        "Columns are named as samples, or rows as variables", STOPS, "`--variables`"
    ),
    "ranks": Rule("Nested taxa", "One rank is kept", "`--use`"),
    "long_zeros": Rule("A long table of counts has no row of zero", "Absent pairs are zero"),
    "totals": Rule("A last row or column is the sum, mean or spread of the rest", "It is left out"),
    "far_codes": Rule(
        "A value such as −999 far from all others", "It is missing", "`--missing NA`"
    ),
    "controls": Rule(
        "`Sample Type` says blank, QC or standard, and the values differ",
        "The rows are left out",
        "`--where`",
    ),
    "descriptions": Rule(
        "Names at either end break the pattern of the rest; 0/1 columns of one category",
        "They describe the other axis",
        "`--use '*'`",
    ),
    "zero_intensity": Rule(
        "Samples are named as intensities, and zero lies far under all other values",
        "Zero is missing",
    ),
    "unmatched": Rule(
        "A sample lacks the metadata that a flag needs", "It is left out", "`--match`"
    ),
    "lookalikes": Rule("Labels differ only in case or spacing", STOPS),
    "subjects": Rule("Ids repeat, and samples with one id are alike", "As `--subject`"),
    "batch": Rule(
        "A batch or a 0/1 category in the file moves the variables; or any column moves a quarter "
        "of them, and no hidden variable follows it",
        "As `--adjust`",
    ),
    # The values as they were recorded.
    "censored_blanks": Rule("Blanks lie mostly in low variables or low samples", "As `--censored`"),
    "answer_codes": Rule("Codes such as 7 and 9 lie apart from a scale", "They are missing"),
    "filled": Rule(
        "Cells repeat their column's mean or median, have more digits than the rest, or lie on "
        "straight lines",
        "They are missing",
    ),
    "empty_samples": Rule("A row has no value", "It is left out", "None"),
    "empty": Rule("A column has under 3 values", "It is left out", "None"),
    "constant": Rule("A column does not vary", "It is left out", "None"),
    "scaled": Rule("`--top` is to choose among variables of one variance", STOPS),
    # The values as they are fitted.
    "overlapping": Rule("Each row sums a window that overlaps the next", STOPS),
    "coarse_calendar": Rule("Some columns change only on the same few rows", STOPS),
    "copies": Rule("Two columns are far more alike than any others", "The later one is left out"),
    "lagged_effects": Rule("Variables predict others in the next row", "As `--time row`"),
    "skewed": Rule("A tenth of the columns is skewed", "Ranks are fitted", "`--margins ties`"),
    "outliers": Rule(
        "One value lies 6 standard deviations out, and holds a tenth of the variance",
        "That column's ranks are fitted",
        "`--margins ties`",
    ),
    "serial_between": Rule("`--between`, with few visits that resemble the next", STOPS),
    "duplicates": Rule("Rows repeat beyond chance", "Each counts once"),
    "carried": Rule(
        "Columns stand still together, as prices do on closed days",
        "Those rows and the next are left out",
    ),
    "sums": Rule("A column is a sum or mean of others", "It is left out"),
    "indicators": Rule("0/1 columns of one category", "They are adjusted for"),
    "ties": Rule(
        "Levels, a heap at a limit, or logarithms of counts",
        "A latent Gaussian variable is fitted",
        "`--margins gaussian`",
    ),
    "serial": Rule(
        "Neighbouring rows are alike, or share a cycle; rows share their noise",
        "The tests allow for it",
        "`--dependence none`",
    ),
    # New samples under a stored fit.
    "other_units": Rule(
        "New values lie far from all of the fit's",
        "They are missing. With over a fifth of the variables, `apply` stops",
    ),
}
SKIPPABLE = [name for name, rule in RULES.items() if not rule.flag]


def checked(names: Iterable[str]) -> list[str]:
    """Return the names of the rules to skip, or raise if one cannot be."""
    names = [names] if isinstance(names, str) else list(names)
    if unknown := [name for name in names if name not in SKIPPABLE]:
        raise ValueError(f"{unknown[0]!r} is no rule that can be skipped. Those are {SKIPPABLE}.")
    return names


def stop_at(found: Iterable[Diagnostic], skipped: Iterable[str]) -> None:
    """Raise for the first diagnostic whose rule stops the fit, unless that is `skipped`."""
    for one in found:
        if one.code in RULES and RULES[one.code].effect == STOPS and one.code not in skipped:
            raise ValueError(
                f"{one.text} To fit the table as it is, pass --skip-rule {one.code} "
                f"(skip_rules=[{one.code!r}])."
            )
