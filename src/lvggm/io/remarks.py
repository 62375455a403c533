"""What was understood or changed on the way from the file to the fit."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from lvggm.diagnostics import Diagnostic, dropped
from lvggm.rules import RULES

_CHANGES = {
    "censored_blanks": "Blanks were taken to lie under a detection limit.",
    "answer_codes": "The codes {codes} were read as missing.",
    "filled": "{count} cells that had been imputed were taken as missing.",
    "offset_added": "Before any logarithm, {offset:g} was added to every value.",
    "zeros_censored": "Zeros were put at half their variable's least value.",
}


@dataclass
class Remarks:
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    dropped: dict[str, list[str]] = field(default_factory=dict)
    changes: list[str] = field(default_factory=list)  # To the values, for a paper's methods.
    titles: dict[str, str] = field(default_factory=dict)  # Such as a question's text, by column.
    value_labels: dict[str, dict[str, str]] = field(default_factory=dict)
    columns: list[str] = field(default_factory=list)  # The names of all the files' columns.
    categories: list[str] = field(default_factory=list)  # Those made of 0/1 columns.
    changed: dict[str, list[str]] = field(default_factory=dict)  # Columns, by the rule that did it.
    # For some variables, what a code, a bound or a word stood for. None is missing.
    cells: dict[str, dict[str, float | None]] = field(default_factory=dict)

    def drop(self, names: list[str], kind: str, reason: str) -> None:
        if kind != "requested":
            self.tell(dropped(names, kind, reason))
        elif names:
            self.dropped.setdefault(kind, []).extend(names)

    def tell(self, diagnostics: Iterable[Diagnostic]) -> None:
        """Take over what the library found."""
        for one in diagnostics:
            (self.notes if one.level == "note" else self.warnings).append(one.text)
            if "kind" in one.values:
                self.dropped.setdefault(one.values["kind"], []).extend(one.values["names"])
            elif one.code in RULES and "names" in one.values:
                self.changed.setdefault(one.code, []).extend(one.values["names"])
            if one.code in _CHANGES:
                self.changes.append(_CHANGES[one.code].format(**one.values))

    def include(self, other: "Remarks", about: str) -> None:
        """Take over what was remarked of one table, under its name if it has one."""
        prefix = f"{about}: " * bool(about)
        self.notes += [prefix + text for text in other.notes]
        self.warnings += [prefix + text for text in other.warnings]
        self.changes += other.changes
        self.titles |= other.titles
        self.value_labels |= other.value_labels
        self.columns += other.columns
        self.categories += other.categories
        for name, cells in other.cells.items():
            self.cells.setdefault(name, {}).update(cells)
        for own, more in [(self.dropped, other.dropped), (self.changed, other.changed)]:
            for kind, names in more.items():
                own.setdefault(kind, []).extend(names)

    def clear(self) -> None:
        for part in vars(self).values():
            part.clear()
