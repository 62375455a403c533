"""A `Result` as an .npz archive of plain arrays. docs/outputs.md gives the format."""

import json
import os
from dataclasses import fields, replace
from pathlib import Path
from typing import Any
from uuid import uuid4

import numpy as np
import pandas as pd
import scipy.sparse as sp

from lvggm import rules
from lvggm.diagnostics import ROW_KINDS, Diagnostic, diagnose
from lvggm.fitting.result import Result
from lvggm.preparation.compositions import Part
from lvggm.preparation.lists import as_list
from lvggm.preparation.margins import LatentScale, Margins, moments_of
from lvggm.preparation.options import Options
from lvggm.preparation.recipe import Recipe, Step
from lvggm.storage.migration import result_from

FORMAT_VERSION = 10
_LATENT_SCALE = ["kept", "location", "scale", "slopes", "doubt"]  # The last is the cavity variance.
_RECIPE = ["covariates", "slopes", "design", "ranges", "associations"]
_MARGINS = ["kinds", "ranked", "quantiles", "moments"]


def write_result(result: Result, options: Options, path: str | os.PathLike[str]) -> None:
    settings = vars(options) | {"sparse": None, "prior": None}
    del settings["n_jobs"]  # It suits this machine only.
    if not isinstance(settings["cv"], int):
        del settings["cv"]  # A splitter is code, not data.
    settings["skip_rules"] = rules.checked(options.skip_rules)
    parts = _parts(result) | {"settings": settings}
    arrays: dict[str, Any] = {key: one for key, one in parts.items() if isinstance(one, np.ndarray)}
    about = {key: one for key, one in parts.items() if key not in arrays}
    arrays |= {"about": json.dumps(about, default=_plain), "format_version": FORMAT_VERSION}
    partial = Path(path).with_name(f".{uuid4().hex}.npz")
    try:
        np.savez_compressed(partial, **arrays)
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        partial.unlink(missing_ok=True)


def read_result(path: str | os.PathLike[str]) -> Result:
    try:
        with Path(path).open("rb") as file:
            arrays = dict(np.load(file, allow_pickle=False))
        if (version := int(arrays["format_version"])) in range(1, FORMAT_VERSION + 1):
            return _result(arrays | json.loads(str(arrays["about"])))
    except (FileNotFoundError, PermissionError, IsADirectoryError, MemoryError):
        raise
    except Exception as error:  # zlib, zipfile, NumPy and json each have their own.
        raise ValueError(f"{path} is damaged, or is not a model that lvggm wrote.") from error
    raise ValueError(f"{path} has format version {version}. Upgrade lvggm to read it.")


def _plain(value: Any) -> Any:
    """JSON knows no NumPy numbers, and a label such as a date is kept as its text."""
    return value.item() if isinstance(value, np.number | np.bool_) else str(value)


def _without_samples(found: Diagnostic) -> Diagnostic:
    """A model may be shared, so it does not list the samples that were left out."""
    is_of_samples = found.values.get("kind", found.code.removesuffix("_kept")) in ROW_KINDS
    if is_of_samples and found.values.get("names"):
        return diagnose(found.code, **found.values | {"names": []})
    return found


def _parts(result: Result) -> dict[str, Any]:
    """Return each field under its name, and those that are no array or JSON in pieces."""
    parts = {one.name: getattr(result, one.name) for one in fields(result)}
    sparse, names = result.sparse.tocoo(), result.names.tolist()
    for name in ("sparse", "options", "has_text_names", "recipe", "stored_structure"):
        del parts[name]
    parts |= {name: getattr(result, name) for name in ("rank", "n_features_in", "notes")}
    parts |= result.structure._asdict()
    parts |= {"sparse_values": sparse.data, "sparse_indices": np.array(sparse.coords)}
    parts["path"], parts["lagged_tests"] = parts.pop("path_rows"), parts.pop("lagged_values")
    parts["shift"] = np.empty(0) if result.shift is None else result.shift
    parts["names"] = names if result.has_text_names else []
    parts["labels"] = names if result.is_named and not result.has_text_names else None
    parts["diagnostics"] = [_without_samples(one) for one in result.diagnostics]
    parts["is_listed"] = result.options.is_listed
    recipe = result.recipe
    parts |= {name: getattr(recipe, name) for name in _RECIPE}
    if recipe.reading is not None:
        parts["reading"], parts["tables"] = recipe.reading, []
        for table, steps in enumerate(recipe.tables):
            parts["tables"].append([[one.name, one.columns] for one in steps])
            parts |= {f"step_{table}_{place}": one.values for place, one in enumerate(steps)}
    if (latent_scale := recipe.latent_scale) is not None:
        parts |= {f"trait_{name}": getattr(latent_scale.margins, name) for name in _MARGINS}
        parts |= {
            f"trait_{name}": one for name, one in zip(_LATENT_SCALE, latent_scale[1:], strict=True)
        }
        parts["compositions"] = latent_scale.margins.parts
    return parts


def _result(parts: dict[str, Any]) -> Result:
    entries = parts["sparse_values"], tuple(parts["sparse_indices"])
    parts["sparse"] = sp.csr_array(entries, (parts["n_features_in"],) * 2)
    if parts.get("labels") is not None:
        labels = [tuple(one) if isinstance(one, list) else one for one in parts["labels"]]
        parts["labels"] = pd.Index(labels, tupleize_cols=False).to_numpy()
    recipe = {name: parts[name] for name in _RECIPE if name in parts}
    if "compositions" in parts:
        parts.setdefault("trait_moments", moments_of(parts["trait_quantiles"]))
        own = {name: parts[f"trait_{name}"] for name in _MARGINS}
        margins = Margins(**own, parts=[Part(*one) for one in parts["compositions"]])
        recipe["latent_scale"] = LatentScale(
            margins, *(parts[f"trait_{name}"] for name in _LATENT_SCALE)
        )
    parts["settings"]["skip_rules"] = tuple(parts["settings"].get("skip_rules", ()))
    given = {"sparse": parts["sparse"] if parts["alpha"] is None else None}
    if "reading" in parts:
        tables = [
            [
                Step(name, columns, parts[f"step_{table}_{place}"])
                for place, (name, columns) in enumerate(steps)
            ]
            for table, steps in enumerate(parts["tables"])
        ]
        recipe |= {"reading": parts["reading"], "tables": tables}
    parts["recipe"] = Recipe(**recipe)
    result = result_from(parts, Options(**{"margins": "gaussian"} | parts["settings"] | given))
    if parts.get("is_listed") or len(result.listed_pairs):
        listed = {"sparse" if parts["is_listed"] else "prior": as_list(result.listed, result.names)}
        result = replace(result, options=replace(result.options, **listed))
    return result
