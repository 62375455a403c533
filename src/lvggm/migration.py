"""Build a `Result` from what earlier releases stored, in files or in pickles."""

from dataclasses import fields
from typing import Any

import numpy as np

from lvggm.inference.diagnostics import Diagnostic
from lvggm.inference.options import Options
from lvggm.inference.result import TEST_COLUMNS, Result

_RENAMED = {"coding": "covariates", "pairs": "test_pairs", "intervals": "centrality_intervals"}


def upgraded_state(state: dict[str, Any]) -> dict[str, Any]:
    """An estimator's pickle once held the parts of its result one by one, and fewer settings."""
    if "sparse_" not in state:
        return vars(Options()) | state
    defaults = vars(Options(margins="gaussian"))
    settings = {name: state.get(name, default) for name, default in defaults.items()}
    parts = {name.strip("_"): state[name] for name in state if name != name.strip("_")}
    parts = {_RENAMED.get(name, name): value for name, value in parts.items()}
    if "lagged" in parts:
        parts["lagged_pairs"], parts["lagged_tests"] = parts["lagged"]
    if "rival" in parts:
        parts["rival_pairs"], parts["rival_weights"] = parts["rival"]
    parts |= {"names": parts.get("feature_names_in", []), "path": parts["path"].to_numpy(float)}
    others = {name: value for name, value in state.items() if not name.endswith("_")}
    return others | settings | {"result_": result_from(parts, Options(**settings))}


def result_from(parts: dict[str, Any], options: Options) -> Result:
    """`parts` has the names of model.npz. Whatever an older model lacks gets its default."""
    known = {one.name: parts[one.name] for one in fields(Result) if one.name in parts}
    known |= {"path_rows": parts["path"], "options": options}
    if "lagged_tests" in parts:
        known["lagged_values"] = parts["lagged_tests"]
    known.setdefault("n_effective", parts["n_samples"])
    if "tests" in known and (lacking := len(TEST_COLUMNS) - known["tests"].shape[1]):
        known["tests"] = np.pad(known["tests"], [(0, 0), (0, lacking)], constant_values=np.nan)
    size, shift = len(parts["scale"]), parts.get("shift")
    known["shift"] = shift.reshape(size, -1) if shift is not None and shift.size else None
    known["has_text_names"] = len(parts["names"]) > 0
    if known["has_text_names"]:
        known["names"] = np.array(parts["names"], object)
    else:
        known["names"] = np.arange(size) if parts.get("labels") is None else parts["labels"]
    plain: list[Any] = [("note", {}, "note", text) for text in parts.get("notes", [])]
    known["diagnostics"] = tuple(Diagnostic(*one) for one in parts.get("diagnostics", plain))
    return Result(**known)
