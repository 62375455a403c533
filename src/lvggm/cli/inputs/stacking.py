"""One file for each subject, as one table."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from lvggm.io.hints import Hints
from lvggm.io.reader import read_table
from lvggm.io.remarks import Remarks
from lvggm.io.table import Table, named
from lvggm.linalg import Array
from lvggm.phrases import some

SUBJECT = "subject"  # The column that names each sample's file.


def stacked(paths: Sequence[Path], hints: Hints, remarks: Remarks) -> Table:
    """The variables are matched by name. A sample is named after its file and its own name."""
    blocks: list[Array] = []
    abouts, names = [], _subjects(paths)
    for path, name, (table, own) in zip(paths, names, _read(paths, hints), strict=True):
        if not blocks:
            variables, first = table.variables, own
        else:  # What holds of every file is said once.
            own.notes = [text for text in own.notes if text not in first.notes]
            own.warnings = [text for text in own.warnings if text not in first.warnings]
        remarks.include(own, str(name))
        if len(odd := variables.index.symmetric_difference(table.variables.index)):
            raise ValueError(
                f"{path} and {paths[0]} differ in their variables: {some(odd.tolist())}. Each "
                "subject's file needs the same ones; --drop leaves one out of all."
            )
        blocks.append(table.frame()[variables.index].to_numpy())
        about = table.samples.reset_index() if table.samples.index.name else table.samples
        about = about.set_axis(f"{name}:" + table.samples.index).rename_axis(None)
        has_own = hints.subject == SUBJECT and SUBJECT in about
        abouts.append(about if has_own else about.assign(**{SUBJECT: name}))
    remarks.notes.append(
        f"Each of the {len(paths)} files is one {SUBJECT}: {some(names.tolist(), 3)}."
    )
    return Table(np.vstack(blocks), pd.concat(abouts), variables)


def _read(paths: Sequence[Path], hints: Hints) -> list[tuple[Table, Remarks]]:
    """An answer's code depends on the words of all files, so files with words are read twice."""
    hints = replace(hints, vocabulary={} if hints.vocabulary is None else hints.vocabulary)
    found = []
    for path in paths:
        with suppress(ValueError):
            found.append((read_table(path, hints, own := Remarks(), is_alone=False), own))
    if hints.vocabulary or len(found) < len(paths):
        return [(read_table(path, hints, own := Remarks(), is_alone=False), own) for path in paths]
    return found


def _subjects(paths: Sequence[Path]) -> pd.Index:
    """Name each by its file, or by its folder where the files' names repeat."""
    whole = [path.absolute() for path in paths]
    if len({path.resolve() for path in whole}) < len(whole):
        raise ValueError("A file is given twice. Give each subject's file once.")
    inner = [path.relative_to(os.path.commonpath(whole)) for path in whole]
    stems = [re.sub(r"(\.1D|\.[A-Za-z]\w{0,6}){1,2}$", "", path.name) for path in inner]
    options = stems, [path.parent.as_posix() for path in inner], [path.as_posix() for path in inner]
    return next((named(one) for one in options if len(set(one)) == len(one)), named(whole))
