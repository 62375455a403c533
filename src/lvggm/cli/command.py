"""The command line."""

import argparse
import gc
import io
import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

from lvggm import __version__

_EXAMPLES = """examples:
  lvggm fit data.csv --out fit/
  lvggm fit genes.tsv --out fit/ --variables rows --top 1000
  lvggm fit prices.csv --out fit/ --transform log-returns --transform rank
  lvggm fit data.csv --out fit/ --metadata samples.csv --adjust age --group diagnosis
  lvggm fit taxa.tsv --out fit/ --transform clr --join metabolites.csv log
  lvggm fit diary.csv --out fit/ --subject id --time day --time prompt
  lvggm apply fit/ cohort_2.csv --out applied/

exit codes: 0 done, 1 bad input, 2 bad usage, 3 written but not converged, 130 interrupted"""
_REMOVE_HIDDEN = "also write the table without the hidden variables' part"


def main(arguments: Sequence[str] | None = None) -> int:
    options = vars(_parser().parse_args(arguments))
    data, out, warn = options.pop("data"), options.pop("out"), _labelled("warning")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A console may lack a name's characters.
            stream.reconfigure(errors="backslashreplace", line_buffering=True)
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with _uncollected():  # These are slow to import, and --help needs none of them.
            from lvggm.cli.analysis import analyse
            from lvggm.cli.application import apply
            from lvggm.cli.cluster import connected
            from lvggm.io.request import Request
            from lvggm.report.findings import headline

        if "fit" in options:
            _say(apply(options.pop("fit"), data, out, options, _say, warn))
            return 0
        jobs, scheduler = options.pop("jobs"), options.pop("scheduler")
        contents = analyse(
            data, out, Request(**options), _say, warn, jobs, connected(scheduler, _say)
        )
    except (ValueError, OSError) as error:
        _labelled("error")(str(error))
        return 1
    except MemoryError:
        _labelled("error")("Memory ran out. Use a smaller table, or a larger machine.")
        return 1
    except KeyboardInterrupt:
        _labelled("error")("Interrupted.")
        return 130
    finally:
        signal.signal(signal.SIGTERM, previous)
    _say(f"{headline(contents)}\nOpen {out / 'report.html'} to see them.")
    return 0 if contents.is_converged else 3


@contextmanager
def _uncollected() -> Iterator[None]:
    """Modules are no garbage, and searching them for it takes a quarter of their import."""
    is_first = "lvggm.cli.analysis" not in sys.modules and gc.isenabled()
    if is_first:
        gc.disable()
    try:
        yield
    finally:
        if is_first:
            gc.freeze()
            gc.enable()


def _say(message: str, stream: TextIO | None = None) -> None:
    """A reader that stops listening, as `head` does, must not cost the results."""
    stream = stream or sys.stdout
    try:
        print(message, file=stream)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _labelled(label: str) -> Callable[[str], None]:
    return lambda message: _say(f"{label}: {message}", sys.stderr)


def _at_least(low: int, kind: type = int, auto: bool = False) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        try:
            if auto and text == "auto":
                return text
            if low <= kind(text) < float("inf"):
                return kind(text)
        except ValueError:
            pass
        wanted = f"{'auto or ' * auto}a {'whole ' * (kind is int)}number of at least {low}"
        raise argparse.ArgumentTypeError(f"give {wanted}, not {text!r}")

    return parse


def _share(text: str) -> float:
    if not 0 < (value := _at_least(0, float)(text)) < 1:
        raise argparse.ArgumentTypeError(f"give a number between 0 and 1, not {text!r}")
    return value


def _yes_or_no(text: str) -> bool:
    if text not in ("yes", "no"):
        raise argparse.ArgumentTypeError(f"give yes or no, not {text!r}")
    return text == "yes"


def _separator(text: str) -> str:
    text = {"tab": "\t", "\\t": "\t", "space": " "}.get(text, text)
    if len(text) != 1 or text in '"\r\n':
        raise argparse.ArgumentTypeError("give one character, or tab, or space")
    return text


def _parser() -> argparse.ArgumentParser:
    about = "Find the hidden variables behind correlated data, and the network that remains."
    parser = argparse.ArgumentParser(prog="lvggm", description=about, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"lvggm {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    fit = commands.add_parser(
        "fit",
        help="fit a table, and write the network, the hidden variables and a report",
        description=about,
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    formats = (
        "text, a workbook, Parquet, AnnData, BIOM, R, SPSS, SAS, MATLAB and more, packed or not"
    )
    table = f"the table, or one for each subject: {formats}"
    fit.add_argument("data", type=Path, nargs="+", metavar="DATA", help=table)
    fit.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder to write")

    add = fit.add_argument_group("the data").add_argument
    add(
        "--variables",
        choices=["columns", "rows"],
        help="where the variables lie (default: columns; or as a known format has them)",
    )
    add(
        "--transform",
        choices=["none", "log", "log-returns", "diff", "clr", "rank"],
        action="append",
        default=[],
        help="log-returns suits prices, diff other levels, clr taxa, rank heavy tails; "
        "repeat it to apply several in order",
    )
    add(
        "--join",
        nargs="+",
        action="append",
        default=[],
        metavar=("FILE", "TRANSFORM"),
        help="another table of the same samples, with its own transforms (or censored); repeatable",
    )
    add("--censored", action="store_true", help="blanks are values under a detection limit")
    order = "answers in words, from the lowest, with commas between; repeatable"
    add("--levels", action="append", default=[], metavar="WORDS", help=order)
    present = "keep the variables that are not zero in this share of the samples"
    add("--prevalence", type=_share, metavar="SHARE", help=present)
    add("--top", type=_at_least(2), metavar="N", help="keep the N variables of largest variance")
    add("--drop", action="append", default=[], metavar="NAME", help="leave out a column or row")
    add("--use", action="append", default=[], metavar="PATTERN", help="keep only such columns")
    add("--names", metavar="COLUMN", help="the column that names the rows")
    add("--covariance", action="store_true", help="DATA is a covariance or correlation matrix")
    add("--n-samples", type=_at_least(3), metavar="N", help="the samples behind that covariance")

    add = fit.add_argument_group(
        "the study (NAME is a column of the metadata or the data)"
    ).add_argument
    add("--metadata", metavar="FILE", help="a table about the samples, matched by name")
    add("--match", metavar="NAME", help="its column of the samples' names, if several could be")
    add("--annotations", metavar="FILE", help="a table about the variables, matched by name")
    add("--label", metavar="COLUMN", help="the annotation that names the variables in the report")
    add("--adjust", action="append", default=[], metavar="NAME", help="a covariate; repeatable")
    add("--subject", metavar="NAME", help="who was measured, where that was more than once")
    add("--between", action="store_true", help="the network between the subjects' means")
    add("--communities", metavar="NAME", help="the annotation whose classes bridges cross")
    add("--group", metavar="NAME", help="the groups whose networks to compare")
    when = "a number, a date, or row for the rows' order; twice for a series and the time in it"
    add("--time", action="append", default=[], metavar="NAME", help=f"when it was taken: {when}")
    chosen = "keep only the samples with this value, or one of several with commas; repeatable"
    add("--where", action="append", default=[], metavar="NAME=VALUE", help=chosen)

    add = fit.add_argument_group("the model (chosen from the data by default)").add_argument
    add("--fdr", type=_share, metavar="Q", help="the share of false edges (0.05)")
    add("--remove-hidden", action="store_true", help=_REMOVE_HIDDEN)
    add("--check", action="store_true", help="measure the errors on this data, by more fits")
    serial = "whether neighbouring samples are alike, as in a time series"
    add("--dependence", choices=["auto", "serial", "none"], default="auto", help=serial)
    latent = "which columns are read by their order: all, those with ties, or none"
    add("--margins", choices=["auto", "ranks", "ties", "gaussian"], default="auto", help=latent)
    edges = "a penalty that chooses the edges in place of tests; more gives fewer edges"
    add("--alpha", type=_at_least(0, float, True), default="auto", metavar="A", help=edges)
    hidden = "the number of hidden variables"
    add("--rank", type=_at_least(0, int, True), default="auto", metavar="R", help=hidden)
    add(
        "--sparse", metavar="FILE", help="the whole network: a list of pairs, or a precision matrix"
    )
    listed = "a list of pairs (source, target) that are likely, or by status required or forbidden"
    add("--prior", metavar="FILE", help=listed)

    add = fit.add_argument_group("the computers").add_argument
    cores = "the cores to use; with it, groups and checks also run side by side"
    add("--jobs", type=_at_least(1), metavar="N", help=cores)
    add("--scheduler", metavar="ADDRESS", help="a Dask cluster, for very many variables")

    _add_reading(fit)
    _add_apply(commands)
    return parser


def _add_apply(commands: Any) -> None:
    about = "score new samples under a stored fit, with its own transforms and variables"
    parser = commands.add_parser("apply", help=about, description=about, allow_abbrev=False)
    add = parser.add_argument
    add("fit", type=Path, metavar="FIT", help="the folder that lvggm fit wrote, or its model.npz")
    add("data", type=Path, nargs="+", metavar="DATA", help="the new table, or one for each subject")
    add("--out", type=Path, required=True, metavar="DIR", help="the folder to write")
    add("--join", action="append", metavar="FILE", help="the new samples of each joined table")
    add("--metadata", metavar="FILE", help="a table with their covariates and outcomes")
    add("--remove-hidden", action="store_true", help=_REMOVE_HIDDEN)
    add("--variables", choices=["columns", "rows"], help="where the variables lie")
    for flag in ("--match", "--names"):
        add(flag, metavar="NAME", help="as for fit")
    for flag, value in [("--use", "PATTERN"), ("--drop", "NAME"), ("--where", "NAME=VALUE")]:
        add(flag, action="append", metavar=value, help="as for fit")
    _add_reading(parser)


def _add_reading(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("where a file is ambiguous (detected by default)").add_argument
    add("--header", type=_yes_or_no, metavar="{yes,no}", help="does the first row hold names?")
    add("--ids", type=_yes_or_no, metavar="{yes,no}", help="does the first column hold names?")
    add("--separator", type=_separator, metavar="CHAR", help="a character, or tab, or space")
    add("--decimal", choices=["point", "comma"], help="the decimal mark")
    add("--encoding", metavar="NAME", help="the text encoding, such as cp1250")
    add("--sheet", metavar="NAME", help="the sheet, matrix, layer or file, if there are several")
    add("--missing", action="append", default=[], metavar="WORD", help="another word for missing")
    add("--skip-rule", action="append", default=[], metavar="RULE", help="turn off a guess")
