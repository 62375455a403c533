"""What was understood or changed on the way from the file to the fit."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass
class Remarks:
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    dropped: dict[str, list[str]] = field(default_factory=dict)
    changes: list[str] = field(default_factory=list)  # To the values, for a paper's methods.
    titles: dict[str, str] = field(default_factory=dict)  # Such as a question's text, by column.
    value_labels: dict[str, dict[str, str]] = field(default_factory=dict)

    def drop(self, names: list[str], kind: str, reason: str) -> None:
        if names:
            self.dropped.setdefault(kind, []).extend(names)
        if names and kind != "requested":
            self.warnings.append(
                f"Dropped {len(names)} ({reason}): {some([*dict.fromkeys(names)])}."
            )

    def include(self, other: "Remarks", about: str) -> None:
        """Take over what was remarked of one table, under its name if it has one."""
        prefix = f"{about}: " * bool(about)
        self.notes += [prefix + text for text in other.notes]
        self.warnings += [prefix + text for text in other.warnings]
        self.changes += other.changes
        self.titles |= other.titles
        self.value_labels |= other.value_labels
        for kind, names in other.dropped.items():
            self.dropped.setdefault(kind, []).extend(names)


def some(names: Sequence[Any], most: int = 10) -> str:
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(repr, names[:most])) + rest


def ends(names: Sequence[str]) -> str:
    """Show the first and the last names, where a misread shows first."""
    shown = [
        repr(name if len(name) < 40 else f"{name[:18]}…{name[-18:]}")
        for name in [*names[:3], *names[3:][-2:]]
    ]
    return ", ".join([*shown[:3], *["…"] * (len(names) > 5), *shown[3:]])
