"""Build a `Result` from the parts of a model.npz of any format version."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from lvggm.diagnostics import Diagnostic
from lvggm.fitting.modules import joined_modules
from lvggm.fitting.result import TEST_COLUMNS, Result, Structure
from lvggm.preparation.options import Options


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
    if "modules" in parts:
        known["stored_structure"] = Structure(*(parts[name] for name in Structure._fields))
    plain: list[Any] = [("note", {}, "note", text) for text in parts.get("notes", [])]
    known["diagnostics"] = tuple(Diagnostic(*one) for one in parts.get("diagnostics", plain))
    result = Result(**known)
    if result.stored_structure is not None:
        return result
    # Before format 9 the modules were not stored, and were joined even into a single one.
    joined = joined_modules(result.modules, result.rotated_loadings, result.n_samples)
    return replace(result, stored_structure=result.structure._replace(coarse_modules=joined))
