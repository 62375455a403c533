"""`lvggm apply`: a stored fit on new samples."""

import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from lvggm.cli.analysis import telling
from lvggm.cli.inputs.replaying import replayed
from lvggm.diagnostics import Diagnostic
from lvggm.fitting.covariates import with_new_levels
from lvggm.fitting.result import Result
from lvggm.io.loaded import Loaded
from lvggm.io.remarks import Remarks
from lvggm.io.request import Request
from lvggm.preparation.ranges import within
from lvggm.preparation.recipe import Recipe, Step
from lvggm.report import folder, validation
from lvggm.report.scored import Scored
from lvggm.storage.archive import read_result


def apply(
    fit: Path,
    data: Sequence[Path],
    out: Path,
    flags: dict[str, Any],
    say: Callable[[str], None],
    warn: Callable[[str], None],
) -> str:
    """Write what the model says of the new samples, and return a headline."""
    path, remarks = fit / "model.npz" if fit.is_dir() else fit, Remarks()
    if not path.is_file():
        raise ValueError(f"There is no {path}. Name the folder that lvggm fit wrote, or its model.")
    if (stored := out / "model.npz").exists():
        raise ValueError(f"{stored} is a fit, which would be lost. Choose another --out.")
    others = [flags.get("metadata"), *(flags.get("join") or [])]
    inputs = [path, *data, *map(Path, filter(None, others))]
    folder.check_destination(out, validation.names_of(flags["remove_hidden"]), inputs)
    result = read_result(path)
    with telling(remarks, say, warn):
        recipe = result.recipe if result.recipe.tables else _without_recipe(result, path, remarks)
        loaded, request = replayed(result, recipe, data, flags, remarks)
        scored = _scored(result, loaded, request, remarks)
        found = validation.Validation.of(scored, str(path), data[0].name, remarks)
    with folder.staged(out, inputs) as staging:
        validation.write_all(found, staging)
    return "\n".join([*found.findings, f"Open {out / 'report.html'} to see them."])


def _scored(result: Result, loaded: Loaded, request: Request, remarks: Remarks) -> Scored:
    table, found = loaded.table.copy(), list[Diagnostic]()
    if not result.recipe.ranges.size:
        remarks.warnings.append(
            "This model does not store its variables' ranges, so their units cannot be checked."
        )
    elif "other_units" not in request.skip_rule:
        table[:] = within(table.to_numpy(), result.recipe.ranges, table.columns.tolist(), found)
    scored = Scored(result, replace(loaded, table=table), request)
    model = with_new_levels(*scored.adjusted, found)
    remarks.tell(found)
    return replace(scored, model=model)


def _without_recipe(result: Result, path: Path, remarks: Remarks) -> Recipe:
    done = ""
    with suppress(OSError, ValueError, KeyError, TypeError):
        done = ", ".join(json.loads(path.with_name("summary.json").read_text())["transforms"])
    remarks.warnings.append(
        f"This model does not store its transforms{f' ({done})' * bool(done)} or how its file was "
        "read, so they cannot be repeated, and the values are taken as they are. Transform them "
        "first, or run lvggm fit again."
    )
    return Recipe(
        {"adjust": list(result.recipe.covariates)}, [[Step("choose", list(map(str, result.names)))]]
    )
