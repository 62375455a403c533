"""Tell names and ids from measurements where both are numbers."""

import re

import numpy as np

from lvggm.linalg import Array

_VARIABLE_WORDS = r"genes?|probes?(et)?|otus?|asvs?|tax(on|a)|features?|y?orf|symbol|proteins?"
_VARIABLE_WORDS += r"|transcripts?|metabolites?|variables?|ticker|id_ref"
_SAMPLE_WORDS = r"samples?|subject|patient|participant|case|obs(ervation)?|cond(ition)?|array"
_FEW_KINDS = 5
_ID = re.compile(
    r"(?i:#?(|unnamed: 0|index|row(\.?names?)?|names?|key|seqn|nr|no\.?|date|time(stamp)?|year|day"
    r"|(.*[ _.-])?(id|date)|id[ _.-].*"
    rf"|({_VARIABLE_WORDS}|{_SAMPLE_WORDS})([ _.-]?(id|no|number))?))"
    r"|.*[a-z]I[dD]"
)


_TIME = re.compile(r"(?i)time(stamp)?|year|day|(.*[ _.-])?date")
_SUBJECT = re.compile(
    r"(?i:#?(sub(j|ject)?|patient|participant|person|individual|donor|animal|mouse)"
    r"([ _.-]?(id|no|number))?|(.*[ _.-])?id|id[ _.-].*)|.*[a-z]I[dD]"
)


def has_header(corner: str, values: Array, is_word: Array) -> bool:
    """Whether the first row holds names."""
    is_numeric = (~np.isnan(values[1:])).sum(axis=0) > is_word[1:].sum(axis=0)
    words = is_word[0, is_numeric]
    if not words.size or words.mean() >= 0.5 or (is_numeric[0] and is_word[0, 0]):
        return True
    has_labels = not is_numeric[0] or _is_counter(values[1:, 0])
    if has_labels and _ID.fullmatch(corner):
        return True
    columns = is_numeric & ~np.isnan(values[0])
    first, body = values[0, columns], values[1:, columns]
    if len(set(first)) < len(first) or not len(first):
        return False
    low, high = np.nanmin(body, axis=0), np.nanmax(body, axis=0)
    is_outlier = len(body) > 4 and np.mean(np.abs(first - (low + high) / 2) > high - low) > 0.5
    is_whole = _is_whole(first) and np.mean([_is_whole(row) for row in body[:20]]) < 0.1
    is_ordered = _is_counter(first) or (len(first) > 7 and _is_monotone(first))
    is_ordered = is_ordered and not _is_monotone(body[0])
    if is_ordered or (_is_whole(first) and (is_outlier or (is_whole and len(first) > 3))):
        return True
    if is_outlier or is_whole or words.any():
        raise ValueError(
            "The first row is unlike the others, but mostly numbers: it may hold names or values. "
            "Say which with --header yes or --header no."
        )
    return False


def is_id_name(name: str) -> bool:
    return _ID.fullmatch(name) is not None


def is_subject_name(name: str) -> bool:
    return _SUBJECT.fullmatch(name) is not None


def are_kinds(name: str, cells: Array) -> bool:
    """Whether a column of words sorts the rows, as "Male" and "Female" do, and names none."""
    return not is_id_name(name) and len(set(cells[:1000]) - {""}) <= min(_FEW_KINDS, len(cells) / 4)


def is_id(name: str | None, column: Array) -> bool:
    """Whether a numeric column counts or labels the rows."""
    if _is_counter(column):
        return True
    if name is None or not _ID.fullmatch(name):
        return False
    if _is_monotone(column):
        return True
    if not _is_whole(column):
        return False
    # Whole numbers in no order may be counts, whatever their name, unless that is plainly an id's.
    has_runs = 2 * np.count_nonzero(np.diff(column)) < len(column)
    if _TIME.fullmatch(name):
        return bool(has_runs or (np.diff(column) >= 0).mean() > 0.75 or np.nanmin(column) > 1e7)
    is_distinct = len(np.unique(column)) == len(column)
    if re.fullmatch(f"(?i){_VARIABLE_WORDS}", name):
        return is_distinct
    return bool(is_distinct or has_runs or is_subject_name(name))


def id_columns(names: Array, values: Array, is_row: Array, has_names: bool) -> Array:
    """Mark the columns that count or label the rows. A glance rules out nearly all.

    Where the table `has_names` for its rows, even steps such as those of a dose are a variable.
    """
    rows = np.flatnonzero(is_row)
    head, marked = values[rows[:12]], np.zeros(len(names), bool)
    steps = np.diff(head, axis=0)
    is_even = np.isclose(steps, steps[:1], rtol=1e-6, atol=0).all(axis=0) & (steps != 0).all(axis=0)
    is_shuffled = (np.diff(np.sort(head, axis=0), axis=0) > 0).all(axis=0) & (head % 1 == 0).all(
        axis=0
    )
    is_shuffled &= np.ptp(head, axis=0) < len(rows) if len(rows) else False
    is_named = np.array([len(name) < 80 and _ID.fullmatch(name) is not None for name in names])
    for column in np.flatnonzero(is_even | is_shuffled | is_named):
        is_measured = re.fullmatch(f"(?i){_VARIABLE_WORDS}", names[column])
        own = values[rows, column]
        if is_named[column] or not has_names or (np.diff(np.sort(own)) == 1).all():
            marked[column] = is_id(None if is_measured else names[column], own)
    return marked


def has_numeric_ids(name: str | None, column: Array, others: Array) -> bool:
    """Whether the first column, which holds numbers, labels the rows."""
    if name == "" or is_id(name, column):
        return True
    if _is_whole(column) and len(set(column)) == len(column) > 7:
        share = np.mean([_is_whole(other) for other in others.T] or [True])
        if share < 0.5 or _is_monotone(column):
            raise ValueError(
                f"The first column{f' ({name!r})' if name else ''} holds distinct whole numbers: "
                "it may be ids or a variable. Say which with --ids yes or --ids no."
            )
    return False


def check_orientation(corner: str, columns: Array, has_names: bool) -> None:
    """The labels may say that rows are variables, or that columns are samples."""
    is_sample = re.compile(rf"(?i)({_SAMPLE_WORDS}|gsm|srr)[ _.-]?\d+|.*\.(bam|sam|cel)").fullmatch
    is_variable = re.fullmatch(rf"(?i)#?({_VARIABLE_WORDS})([ _.-]?(id|name|symbol))?", corner)
    if (is_variable and has_names) or all(map(is_sample, columns)):
        raise ValueError(
            f"The table looks transposed: columns such as {columns[0]!r} seem to be samples. If "
            "the variables are in rows, pass --variables rows, and if not, --variables columns."
        )


def _is_whole(values: Array) -> bool:
    return bool((values[~np.isnan(values)] % 1 == 0).all())


def _is_monotone(values: Array) -> bool:
    steps = np.diff(values)
    return bool((steps > 0).all() or (steps < 0).all())


def _is_counter(values: Array) -> bool:
    """Even steps, or 1, 2, 3, … in any order."""
    if len(values) < 3:
        return False
    steps, is_long = np.diff(values), len(values) > 7
    if (np.diff(np.sort(values) if is_long else values) == 1).all():
        return bool(is_long or values[0] in (0, 1))
    return bool(is_long and steps[0] != 0 and np.allclose(steps, steps[0], rtol=1e-6, atol=0))
