"""What the user can say about a file."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from lvggm.phrases import some


@dataclass(frozen=True)
class Hints:
    """Answers to what a file can leave open. None means: work it out."""

    variables: str | None = None
    header: bool | None = None
    ids: bool | None = None
    names: str | None = None
    use: Sequence[str] = ()
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    missing: Sequence[str] = ()
    levels: Sequence[str] = ()
    drop: Sequence[str] = ()
    covariance: bool = False
    adjust: Sequence[str] = ()
    subject: str | None = None
    group: str | None = None
    time: Sequence[str] = ()
    where: Sequence[str] = ()
    skip_rule: Sequence[str] = ()
    keeps_text: bool = False  # Every cell as it was written, for a table of descriptions.
    vocabulary: dict[str, set[str]] | None = None  # Gathers each column's words over many files.
    # For new samples: each of a fit's variables, with what its special cells stood for.
    frozen: dict[str, dict[str, float | None]] | None = None
    is_composition: bool = False  # Its variables are amounts, so an answer in words is none.

    @property
    def descriptors(self) -> list[str]:
        """The names of what describes the samples, and is no variable even if it holds numbers."""
        chosen_by = [condition.partition("=")[0] for condition in self.where]
        return [*self.adjust, *filter(None, [self.subject, self.group]), *self.time, *chosen_by]

    def check_dropped(self, rows: Iterable[str], columns: Iterable[str]) -> None:
        if self.drop and (
            unknown := sorted(set(self.drop) - {*rows, *columns, *(self.frozen or ())})
        ):
            raise ValueError(f"--drop names {some(unknown)}, which the table does not have.")


class Refusal(ValueError):
    """An error that already names its cause and its mend, unlike those of a format's library."""


class Choice(Refusal):
    """The file holds several tables."""


def choose(tables: Mapping[str, Any], name: str | None, kind: str) -> str:
    if name in tables or (name is None and len(tables) == 1):
        return name or next(iter(tables))
    if not tables:
        raise Refusal(f"It has no {kind} with a table of numbers.")
    raise Choice(f"Choose a {kind} with --sheet. The file has {some(list(tables))}.")


def needed(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise Refusal(f"This format needs {module}. {install_advice(extra)}") from None


def install_advice(extra: str) -> str:
    """The command names a folder, since a package index may have another project of our name."""
    return f'In your clone of lvggm, run: pip install ".[{extra}]"'
