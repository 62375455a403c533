"""A paragraph for a paper's methods, made from what was done."""

import shlex
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path

from lvggm import __version__
from lvggm.io.request import Request
from lvggm.report.contents import SERIAL, Contents

_DESIGN = "within_subjects", "replicates", "subjects_averaged", "times_averaged", "cycles", "lags"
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


def paragraph(contents: Contents) -> str:
    summary = contents.summary
    said = [
        f"We fitted a Gaussian graphical model with hidden variables (a precision that is sparse "
        f"plus low rank) to {'the covariance of ' * contents.request.covariance}"
        f"{summary['n_samples']} samples of {summary['n_variables']} variables, with lvggm "
        f"{__version__}.",
        *_preparation(contents),
        *_fit(contents),
    ]
    if contents.comparison is not None:
        said.append(
            f"The {len(contents.groups)} groups of {contents.request.group} were each fitted, and "
            "their partial correlations compared by Cochran's Q at the same rate."
        )
    if contents.check is not None:
        said.append(str(contents.check))
    return " ".join(said)


def _preparation(contents: Contents) -> list[str]:
    request, summary, model = contents.request, contents.summary, contents.model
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
    if model.recording is not None and (count := int(model.recording.margins.is_latent.sum())):
        said.append(
            f"{count} variables were treated as ranks, levels or counts of latent Gaussians."
        )
    if summary["n_filled"]:
        said.append(f"{summary['n_filled']} missing values were taken to be missing at random.")
    if model.covariates:
        said.append(f"Each variable was adjusted for {', '.join(model.covariates)}.")
    said += [one.text for one in model.found(*_DESIGN)]
    if model.found(*SERIAL):
        said.append("The tests allowed for serial dependence.")
    return said


def _fit(contents: Contents) -> list[str]:
    model = contents.model
    origin = "was chosen from the data" if model.options.rank == "auto" else "was set"
    said = [f"The number of hidden variables, {model.rank}, {origin}."]
    if model.options.is_tested:
        said.append(
            f"Partial correlations given all other and all hidden variables were tested at a false "
            f"discovery rate of {model.options.fdr:g}, which {len(contents.edges)} passed."
        )
    elif model.alpha is None:
        said.append("The network was given.")
    else:
        said.append(f"An l1 penalty of {model.alpha:.3g} chose {len(contents.edges)} edges.")
    return said + ["Loadings were rotated by varimax."] * (model.rank > 1)
