"""What was understood or changed on the way from the file to the fit."""

from dataclasses import dataclass, field

from lvggm.phrases import some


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
