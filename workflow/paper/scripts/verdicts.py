"""Write the tables of verdicts, and the macros by which the text repeats them."""

from pathlib import Path

import pandas as pd

from common import latex
from common.job import logged
from paper import published
from paper.claims import HOLDS, REPRODUCED, Claim, Outcome, judge

_PASSES = "passes", "fails in part", "fails"


def tables(claims: list[Claim]) -> str:
    with_numbers, others = [], []
    for claim in claims:
        start = [f"{claim.quote} ({claim.place})", claim.test]
        if claim.published is None or claim.repeated is None:
            others.append([*start, claim.best.found, rf"\textbf{{{claim.best.verdict()}}}"])
        else:
            cells = [(claim.published, _PASSES), (claim.repeated, REPRODUCED), (claim.best, HOLDS)]
            with_numbers.append([*start, *(_cell(*cell) for cell in cells)])
    first = latex.table(
        [
            "Claim, and its place in the paper",
            "Test",
            "Its own numbers",
            "Our repeat",
            "All at their best",
        ],
        with_numbers,
        latex.paragraphs([0.24, 0.22, 0.16, 0.16, 0.16]),
        "The claims that rest on the paper's tables. Each test is put to its own numbers, to our "
        "repeat of its runs, and to runs in which every method has its best settings. A claim "
        "holds if every setting passes, and in part if some do. It is too close to call if that "
        "turns on a time within noise of its threshold.",
        "tab:claims",
        spaced=True,
    )
    return first + latex.table(
        ["Claim, and its place in the paper", "Test", "Measured", "Verdict"],
        others,
        latex.paragraphs([0.3, 0.3, 0.22, 0.13]),
        "The claims for which the paper prints no numbers. The thresholds are ours.",
        "tab:theorems",
        spaced=True,
    )


def _cell(outcome: Outcome, words: tuple[str, ...]) -> str:
    return rf"\textbf{{{outcome.verdict(words)}}}" + f": {outcome.found}" * bool(outcome.passed)


def macros(claims: list[Claim]) -> str:
    values: dict[str, object] = {"Claims": len(claims)}
    repeats = [claim.repeated.verdict(REPRODUCED) for claim in claims if claim.repeated]
    for claim in claims:
        values[f"Verdict{claim.name}"] = claim.best.verdict()
        values[f"Found{claim.name}"] = claim.best.found
        if claim.published and claim.repeated:
            values[f"Published{claim.name}"] = claim.published.found
            values[f"Repeated{claim.name}"] = claim.repeated.found
            values[f"Repeat{claim.name}"] = claim.repeated.verdict(REPRODUCED)
    values["ClaimsRepeated"] = latex.share(word == REPRODUCED[0] for word in repeats)
    counts = pd.Series([claim.best.verdict() for claim in claims]).value_counts()
    order = [word for word in [*HOLDS, "too close to call", "not run"] if word in counts]
    values["ClaimsTally"] = latex.listing([f"``{word}'' for {counts[word]}" for word in order])
    return latex.macros(values)


if __name__ == "__main__":
    with logged(snakemake):
        results = {Path(path).stem: pd.read_csv(path) for path in snakemake.input.results}
        claims = judge(results, published.read(snakemake.input.published), snakemake.params.tables)
        Path(snakemake.output.table).write_text(tables(claims))
        Path(snakemake.output.macros).write_text(macros(claims))
