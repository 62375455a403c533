"""reading.csv: what became of each column of the input, and of each row that was left out."""

import pandas as pd

from lvggm.report.contents import Contents
from lvggm.rules import RULES

_BY_FLAG = {"requested": "--drop", "where": "--where", "top": "--top"}
_BY_FLAG["prevalence"] = "--prevalence"
_FITTED_AS = {
    "levels": "fitted as levels of a latent variable",
    "limit": "fitted as censored at a limit",
    "twins": "fitted by its normal scores",
    "ranks": "fitted by its ranks",
    "counts": "fitted as counts",
    "ratios": "fitted as log-ratios with censored zeros",
}
_CHANGED = {
    "censored_blanks": "blanks taken as censored",
    "answer_codes": "codes taken as missing",
    "far_codes": "codes taken as missing",
    "filled": "imputed cells taken as missing",
}

Entry = tuple[str, str, list[str]]  # The role, what was done, and the rules or flags behind that.


def reading(contents: Contents) -> pd.DataFrame:
    """The file's columns come first, in its order. Its rows are listed unless they are samples that
    were fitted."""
    entries = _descriptions(contents) | _variables(contents)
    for kind, names in contents.dropped.items():
        for name in names:
            if name not in entries:
                entries[name] = "unused", "left out", [kind]
            elif entries[name][0] == "variable":
                entries[name] = "variable", "left out, and listed without edges", [kind]
            elif entries[name][0] == "description":
                entries[name] = "description", "left out of the fit", [kind]
    entries |= _design(contents)
    columns, samples = dict.fromkeys(contents.remarks.columns), set(contents.loaded.table.index)
    rows = []
    for name in [
        *columns,
        *(name for name, one in entries.items() if name not in columns and one[0] != "description"),
    ]:
        usual: Entry = (
            ("sample", "fitted", []) if name in samples else ("description", "not fitted", [])
        )
        role, action, causes = entries.get(name, usual)
        why = [RULES[one].evidence if one in RULES else _BY_FLAG.get(one, one) for one in causes]
        rules = " ".join(one for one in causes if one in RULES)
        rows.append(
            (
                "column" if name in columns else "row",
                name,
                role,
                action,
                "; ".join(why).replace("`", ""),
                rules,
            )
        )
    return pd.DataFrame(rows, columns=["axis", "name", "role", "action", "why", "rule"])


def _descriptions(contents: Contents) -> dict[str, Entry]:
    loaded = contents.loaded
    found: dict[str, Entry] = {
        name: ("description", "not fitted", []) for name in [*loaded.samples, *loaded.variables]
    }
    if (name := loaded.samples.index.name) is not None:
        found[str(name)] = "names", "names the samples", []
    return found


def _variables(contents: Contents) -> dict[str, Entry]:
    model, changed = (
        contents.model,
        {rule: set(names) for rule, names in contents.remarks.changed.items()},
    )
    kinds = {}
    if (scale := model.recipe.latent_scale) is not None:
        kinds = dict(zip(model.names[scale.kept], scale.margins.kinds, strict=True))
    ranked = (
        "skewed" if model.found("skewed") else "outliers" if "outliers" in changed else "--margins"
    )
    result: dict[str, Entry] = {}
    for name in model.names.tolist():
        causes = [rule for rule in _CHANGED if name in changed.get(rule, ())]
        actions = [_CHANGED[rule] for rule in causes] + [
            _FITTED_AS.get(kinds.get(name, ""), "fitted")
        ]
        if kinds.get(name) in _FITTED_AS:
            causes.append(ranked if kinds[name] == "ranks" else "ties")
        result[name] = "variable", "; ".join(actions), causes
    return result


def _design(contents: Contents) -> dict[str, Entry]:
    request, implied = contents.request, contents.remarks.changed
    roles = [
        ("covariate", request.adjust, "adjusted for", "--adjust", "batch"),
        ("subject", [request.subject], "its means were removed", "--subject", "subjects"),
        ("group", [request.group], "compared", "--group", ""),
        ("time", request.time, "orders the samples", "--time", ""),
    ]
    return {
        name: (role, action, [rule if name in implied.get(rule, ()) else flag])
        for role, names, action, flag, rule in roles
        for name in names
        if name in contents.remarks.columns
    }
