"""The tables of surveys, markets and economies."""

from typing import Any

import numpy as np
import pandas as pd

from lvggm.io.grid import Grid
from lvggm.io.layout import Layout, places

_QUALTRICS = r"(?i)StartDate|EndDate|Status|IPAddress|Progress|Duration .in seconds.|Finished"
_QUALTRICS += r"|RecordedDate|Response(?:I[dD]|Set)|Recipient\w+|External\w*Reference"
_QUALTRICS += r"|Location\w+|DistributionChannel|UserLanguage|(?-i:Q_[A-Z][a-z]\w+|SC\d+)"
_QUALTRICS += r"|.*_(?:First Click|Last Click|Page Submit|Click Count|(?-i:TEXT|DO(?:_.*)?))"
_FIELDS = {"Adj Close", "Close", "Open", "High", "Low", "Volume", "Dividends", "Stock Splits"}
_FIELDS |= {"Capital Gains", ""}


def qualtrics(grid: Grid, header: list[str]) -> Layout | None:
    """The questions' texts and their import ids lie below the header, unless they were removed."""
    if not places(header, "(?i)StartDate|EndDate|Duration .in seconds."):
        return None
    ids = places(header, "(?i)ResponseId")
    starts = ["".join(cells[:3]).replace(" ", "") for cells in grid.top]
    imports = places(starts, '(?s).*{"ImportId".*')
    if not (ids or imports):
        return None
    texts = [1] * (len(grid.top) > 1 and 1 not in imports and not grid.is_number[1].any())
    data = sorted(set(range(len(header))) - set(places(header, _QUALTRICS)))
    rows: dict[str, Any] = {"about_rows": texts, "skipped_rows": imports, "has_titles": bool(texts)}
    return Layout("a Qualtrics export", False, header, [*ids, 0][0], data, **rows)


def survey_monkey(grid: Grid, header: list[str]) -> Layout | None:
    """Each question stands above the first of its options, which are on the second line."""
    lines = [*(row.cells for row in grid.skipped[-1:]), *grid.top]
    first = next(iter(places([row[0] for row in lines[:2]], "(?i)Respondent.?ID")), None)
    if first is None or len(lines) < first + 3 or lines[first + 1][0]:
        return None
    options, skipped = lines[first + 1], [1] * (lines[first] is grid.top[0])
    questions = (
        pd.Series(lines[first], dtype=object).reindex(range(len(options))).replace("", None).ffill()
    )
    names = [
        question if option in ("", "Response", "Open-Ended Response") else f"{question} {option}"
        for question, option in zip(questions, options, strict=True)
    ]
    data = [j for j, option in enumerate(options) if option]
    ticked = [j for j in data if set(grid.column(j)[1 + len(skipped) :]) == {"", options[j]}]
    return Layout(
        "a SurveyMonkey export", False, names, 0, data, skipped_rows=skipped, ticked=ticked
    )


def redcap(grid: Grid, header: list[str]) -> Layout | None:
    """Each form ends with its status: incomplete, unverified or complete."""
    status = [j for j in places(header, r"\w+_complete") if np.fmax.reduce(grid.values[:, j]) <= 2]
    own = places(header, r"redcap_\w+")
    if not (own or (status and header[0] == "record_id")):
        return None
    return Layout("a REDCap export", False, header, 0, about_columns=own + status)


def yfinance(grid: Grid, header: list[str]) -> Layout | None:
    """Two rows name the field and the ticker of each column, in either order."""
    if len(grid.top) < 3 or grid.is_number[:2].all(axis=1).any():
        return None
    for fields, tickers in [grid.top[:2], grid.top[1::-1]]:
        if (
            set(fields[1:]) <= _FIELDS
            and (field := _closing(fields, grid))
            and (fields.count(field) > 1 or "Ticker" in tickers[:1])
        ):
            names = [
                ticker if kind == field else f"{kind} {ticker}"
                for kind, ticker in zip(fields, tickers, strict=True)
            ]
            skipped = [1, 2][: 1 + (not any(grid.top[2][1:]))]
            name = f"a download of yfinance, of which {field!r} was taken"
            return Layout(
                name, False, ["Date", *names[1:]], 0, places(fields, field), skipped_rows=skipped
            )
    return None


def _closing(fields: list[str], grid: Grid) -> str | None:
    """A ticker that fails to download adds an empty "Adj Close" of its own."""
    names = [name for name in ["Adj Close", "Close"] if name in fields]
    sizes = [grid.is_number[:, places(fields, name)].any(axis=0).sum() for name in names]
    return next(
        (name for name, size in zip(names, sizes, strict=True) if 2 * size > max(sizes)), None
    )


def fred(grid: Grid, header: list[str]) -> Layout | None:
    """McCracken and Ng give each series a code for the transform that makes it stationary."""
    names = [row[0] for row in grid.top]
    codes = places(names, "(?i)transform:?")
    if not codes or not np.isin(grid.values[codes[0], 1:], range(1, 8)).all():
        return None
    warning = (
        f"The row {names[codes[0]]!r} says how to make each series stationary: 1 as it is, 2 and 3 "
        "its first and second differences, 4 its logarithm, 5 and 6 the first and second "
        "differences of that, 7 the change in its growth. This was not done. Do it first, or "
        "use --transform log-returns, which is 5, on the series that --use chooses."
    )
    about = codes + places(names, "factors")
    return Layout(
        "a table of FRED-MD or FRED-QD", False, header, 0, about_rows=about, warning=warning
    )
