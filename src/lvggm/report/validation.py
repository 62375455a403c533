"""The files of `lvggm apply`: what a fit says of a second cohort, and what returns in it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from lvggm import __version__
from lvggm.fitting import applying
from lvggm.io.remarks import Remarks
from lvggm.phrases import counted
from lvggm.report import files, folder
from lvggm.report.figures import charts
from lvggm.report.pages.rendering import render
from lvggm.report.pages.tables import P_VALUE, PAIR, Q_VALUE, number, table, text
from lvggm.report.scored import Scored
from lvggm.studies.preservation import FEW_SAMPLES, Preserved, preservation

_NAMES = ["scores.csv", "rotated_scores.csv", "module_scores.csv", "completed.csv", "oddity.csv"]
_NAMES += ["preservation.csv", "edge_returns.csv", "associations.csv", "report.html"]
_KINDS = {"hidden": "hidden variable", "coarse_module": "module"}  # As in the report.
_COMPARED = ["effect", "q_value", "auc", "auc_of"]
_LEVEL = 0.05


def names_of(has_cleaned: bool) -> list[str]:
    return [*_NAMES, folder.SUMMARY, *["without_hidden.csv"] * has_cleaned]


@dataclass(frozen=True)
class Validation:
    """`subjects` are those whose means the fit removed."""

    scored: Scored
    fit: str
    source: str
    remarks: Remarks
    subjects: np.ndarray | None
    preserved: Preserved
    associations: pd.DataFrame

    @classmethod
    def of(cls, scored: Scored, fit: str, source: str, remarks: Remarks) -> "Validation":
        is_within = bool(scored.model.found("within_subjects"))
        subjects = scored.loaded.subjects if is_within else None
        if is_within and subjects is None:
            remarks.warnings.append(
                "The fit describes changes within subjects, and this table names none. So oddity "
                "and preservation include the differences between subjects."
            )
        preserved = preservation(*scored.adjusted, subjects)
        if len(scored.index) - (0 if subjects is None else len(set(subjects)) - 1) < FEW_SAMPLES:
            remarks.notes.append(f"Under {FEW_SAMPLES} samples cannot show what is preserved.")
        keys = ["score", "column"]
        earlier = pd.DataFrame(scored.model.recipe.associations, columns=[*keys, *_COMPARED])
        earlier = earlier.set_index(keys).add_prefix("fit_").astype({"fit_q_value": float})
        both = scored.associations.join(earlier, on=keys)
        return cls(scored, fit, source, remarks, subjects, preserved, both)

    @property
    def confirmed(self) -> pd.Series:
        """For each association that passed in the fit: whether it does again, in one direction."""
        own = self.associations.query("fit_q_value <= @_LEVEL")
        is_flipped = (own.auc - 1 / 2) * (own.fit_auc.astype(float) - 1 / 2) < 0
        is_flipped = (is_flipped & (own.auc_of == own.fit_auc_of)) | (
            own.effect * own.fit_effect < 0
        )
        return (own.q_value <= _LEVEL) & ~is_flipped

    @property
    def findings(self) -> list[str]:
        sets, edges = self.preserved
        lines = [f"Applied the model to {counted(len(self.scored.index), 'sample')}."]
        for kind, noun in _KINDS.items():
            if len(q_values := sets.q_value[sets.kind == kind]):
                total = counted(len(q_values), noun)
                lines.append(f"Preserved: {np.sum(q_values <= _LEVEL)} of {total}.")
        if len(edges):
            share = f"{edges.returns.mean():.0%} of the edges return"
            random = f"by chance, {sets.random.iloc[-1]:.0%} would"
            lines.append(f"{share} ({edges.returns.sum()} of {len(edges)}); {random}.")
        if len(confirmed := self.confirmed):
            total = counted(len(confirmed), "association")
            lines.append(f"Confirmed: {confirmed.sum()} of the fit's {total}.")
        return lines


def write_all(found: Validation, out: Path) -> None:
    scored, given, rows = found.scored, found.scored.adjusted, found.scored.loaded.table
    oddity = {
        "oddity": applying.oddity(*given, found.subjects),
        "log_likelihood": applying.log_likelihoods(*given),
    }
    tables = scored.tables() | {
        "completed.csv": scored.named(scored.of_variables(applying.imputed(*given))),
        "oddity.csv": scored.named(pd.DataFrame(oddity)),
        "preservation.csv": found.preserved.sets,
        "edge_returns.csv": found.preserved.edges,
        "associations.csv": found.associations,
    }
    for name, one in tables.items():
        files.write_csv(one, out / name)
    (out / "report.html").write_text(_page(found), "utf-8", errors="replace")
    summary = {"format_version": 1, "lvggm_version": __version__, "fit": found.fit}
    summary |= {"n_samples": len(rows), "absent": rows.columns[rows.count() == 0].tolist()}
    summary |= {"notes": found.remarks.notes, "warnings": found.remarks.warnings}
    folder.write_summary(summary, out)


def _page(found: Validation) -> str:
    sets, edges = found.preserved
    associations = found.associations.assign(confirmed=found.confirmed)
    associations = associations.query("fit_q_value <= @_LEVEL or q_value <= @_LEVEL")
    follows = [text("Score", "score"), text("Outcome", "column")]
    follows += [number("Effect in the fit", "fit_effect"), number("Now", "effect")]
    follows += [
        number("q-value in the fit", "fit_q_value", Q_VALUE.form),
        Q_VALUE._replace(head="Now"),
    ]
    follows += [number("AUC in the fit", "fit_auc"), text("Class", "fit_auc_of")]
    follows += [number("Now", "auc"), text("Class", "auc_of"), text("Confirmed", "confirmed")]
    weights = [number("In the fit", "partial_correlation", "{:+.2f}")]
    weights += [number("Now", "new_partial_correlation", "{:+.2f}")]
    strengths = [
        text("Name", "name"),
        number("Variables", "size", "{}"),
        number("Strength", "strength"),
    ]
    strengths += [number("Of random variables", "random"), Q_VALUE, text("Preserved", "preserved")]
    sets = sets.assign(preserved=sets.q_value <= _LEVEL)[sets.kind.isin(_KINDS)]
    return render(
        "validation.html",
        found.source,
        [],
        found=found,
        associations=table("associations.csv", associations, follows),
        chart=charts.returns(edges) if len(edges) else None,
        lost=table("edge_returns.csv", edges[~edges.returns], [*PAIR, *weights, P_VALUE]),
        sets=table("preservation.csv", sets, strengths),
    )
