"""A paragraph for a paper's methods, made from what was done."""

import shlex
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path

from lvggm import __version__
from lvggm.io.request import Request
from lvggm.report.results import Results

_TRANSFORMS = {
    "log": "logarithms",
    "log-returns": "log returns",
    "clr": "centred log-ratios",
    "rank": "normal scores of the ranks",
}


def command(data: Sequence[Path], out: Path, request: Request) -> str:
    """Return the command that does this, also where the workflow did it."""
    words = ["lvggm", "fit", *map(str, data), "--out", str(out)]
    for field in fields(request):
        value, flag = getattr(request, field.name), f"--{field.name.replace('_', '-')}"
        if field.name == "join":
            words += [word for one in value for word in [flag, *one]]
        elif isinstance(value, list | tuple):
            words += [word for one in value for word in _flagged(flag, str(one))]
        elif field.default is False:
            words += [flag] * value
        elif value != field.default:
            words += _flagged(flag, ["no", "yes"][value] if isinstance(value, bool) else str(value))
    return shlex.join(words)


def _flagged(flag: str, value: str) -> list[str]:
    return [f"{flag}={value}"] if value.startswith("-") else [flag, value]


def paragraph(results: Results) -> str:
    summary = results.summary
    said = [
        f"We fitted a Gaussian graphical model with hidden variables (a precision that is sparse "
        f"plus low rank) to {'the covariance of ' * results.request.covariance}"
        f"{summary['n_samples']} samples of {summary['n_variables']} variables, with lvggm "
        f"{__version__}.",
        *_preparation(results),
        *_fit(results),
    ]
    if results.comparison is not None:
        said.append(
            f"The {len(results.groups)} groups of {results.request.group} were each fitted, and "
            "their partial correlations compared by Cochran's Q at the same rate."
        )
    if results.check is not None:
        said.append(str(results.check))
    return " ".join(said)


def _preparation(results: Results) -> list[str]:
    request, summary, model = results.request, results.summary, results.model
    said = [f"Only samples with {' and '.join(request.where)} were used."] * bool(request.where)
    tables = [
        ("The values", request.transform),
        *((f"Those of {Path(file).name}", steps) for file, *steps in request.join),
    ]
    for subject, steps in tables:
        if taken := [_TRANSFORMS[step] for step in steps if step in _TRANSFORMS]:
            said.append(f"{subject} were taken as {', and then as '.join(taken)}.")
    if "top" in summary["dropped"]:
        said.append(f"The {request.top} variables of largest variance were kept.")
    if request.censored:
        said.append("Blanks were taken as values under a detection limit.")
    if model._recording is not None and (count := int(model._recording.margins.is_trait.sum())):
        said.append(
            f"{count} variables were treated as ranks, levels or counts of Gaussian traits."
        )
    if summary["n_filled"]:
        said.append(f"{summary['n_filled']} missing values were taken to be missing at random.")
    if model._coding:
        said.append(f"Each variable was adjusted for {', '.join(model._coding)}.")
    # The notes say which of several things was done about subjects, replicates and cycles.
    words = ["own means", "were averaged", "share cycles", "directly follow another. They"]
    said += [note for note in model.notes_ if any(word in note for word in words)]
    if any("serial dependence" in text for text in summary["notes"] + summary["warnings"]):
        said.append("The tests allowed for serial dependence.")
    return said


def _fit(results: Results) -> list[str]:
    model, request = results.model, results.request
    origin = "was chosen from the data" if model.rank == "auto" else "was set"
    origin = "was raised to fit the metadata" if model.rank != request.rank else origin
    said = [f"The number of hidden variables, {model.rank_}, {origin}."]
    if model._is_tested:
        said.append(
            f"Partial correlations given all other and all hidden variables were tested at a false "
            f"discovery rate of {model.fdr:g}, which {len(results.edges)} passed."
        )
    elif model.alpha_ is None:
        said.append("The network was given.")
    else:
        said.append(f"An l1 penalty of {model.alpha_:.3g} chose {len(results.edges)} edges.")
    return said + ["Loadings were rotated by varimax."] * (model.rank_ > 1)
