"""Codes with labels, as SPSS, SAS, Stata and R's haven store answers."""

from dataclasses import replace
from typing import Any

import pandas as pd

from lvggm.io import answers, grid, table
from lvggm.io.grid import Grid
from lvggm.io.hints import Hints
from lvggm.io.remarks import Remarks
from lvggm.phrases import some


def labelled(
    frame: pd.DataFrame, titles: dict[str, str], labels: dict[Any, dict[Any, str]], hints: Hints
) -> Grid:
    """The codes give the order of the answers. One labelled "Refused" or the like is missing.

    In a category that describes the samples, such a label is a class like any other.
    """
    blanked = set[str]()
    for name, own in labels.items():
        is_category = frame[name].dropna().isin(list(own)).all()
        describes = hints.keeps_text or name in hints.descriptors
        if name in (hints.group, hints.subject) or (describes and is_category):
            continue
        words = {code: answers.plain(label) for code, label in own.items()}
        codes = [
            code for code, word in words.items() if word != "none" and answers.is_no_answer(word)
        ]
        scale = [code for code in own if code not in codes]
        codes = [code for code in codes if not answers.is_midpoint(words[code], code, scale)]
        blanked |= {table.cleaned(own[code]) for code in codes if frame[name].eq(code).any()}
        frame[name] = frame[name].mask(frame[name].isin(codes))
    notes = [f"Answers labelled {some(sorted(blanked))} count as missing."] * bool(blanked)
    meanings = {
        name: {grid.text_of(code): table.cleaned(text) for code, text in own.items()}
        for name, own in labels.items()
    }
    titles = {name: table.cleaned(text) for name, text in titles.items() if text}
    return replace(
        grid.of_frame(frame, hints), remarks=Remarks(notes, titles=titles, value_labels=meanings)
    )
