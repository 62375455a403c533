"""A fitted estimator as an .npz archive of plain arrays. docs/outputs.md gives the format."""

import json
import os
from pathlib import Path
from typing import Any
from uuid import uuid4
from zipfile import BadZipFile

import numpy as np
import pandas as pd
import scipy.sparse as sp

from lvggm.estimator import LatentGraphicalLasso, estimator_of, options_of, result_of
from lvggm.inference.options import Options
from lvggm.inference.preparation.compositions import Part
from lvggm.inference.preparation.margins import Margins, Recording
from lvggm.inference.result import Result
from lvggm.migration import result_from

FORMAT_VERSION = 7
_RECORDING = ["kept", "location", "scale", "slopes", "doubt"]  # The last is the cavity variance.
_MARGINS = ["kinds", "ranked", "quantiles"]


def save_model(model: LatentGraphicalLasso, path: str | os.PathLike[str]) -> None:
    """Write a fitted estimator. An earlier file is replaced only once the new one is whole."""
    result, settings = result_of(model), vars(options_of(model)) | {"sparse": None}
    del settings["n_jobs"]  # It suits this machine only.
    if not isinstance(settings["cv"], int):
        del settings["cv"]  # A splitter is code, not data.
    parts = _parts(result) | {"settings": settings}
    arrays: dict[str, Any] = {key: one for key, one in parts.items() if isinstance(one, np.ndarray)}
    about = {key: one for key, one in parts.items() if key not in arrays}
    arrays |= {"about": json.dumps(about, default=_plain), "format_version": FORMAT_VERSION}
    partial = Path(path).with_name(f".{uuid4().hex}.npz")
    try:
        np.savez_compressed(partial, **arrays)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def load_model(path: str | os.PathLike[str]) -> LatentGraphicalLasso:
    """Read what `save_model` or `lvggm fit` wrote. No code in the file can run."""
    try:
        with Path(path).open("rb") as file:
            arrays = dict(np.load(file, allow_pickle=False))
        if (version := int(arrays["format_version"])) in range(1, FORMAT_VERSION + 1):
            return estimator_of(_result(arrays | json.loads(str(arrays["about"]))))
    except (BadZipFile, EOFError, KeyError, TypeError, ValueError) as error:
        raise ValueError(f"{path} is damaged, or is not a model that lvggm wrote.") from error
    raise ValueError(f"{path} has format version {version}. Upgrade lvggm to read it.")


def _plain(value: Any) -> Any:
    """JSON knows no NumPy numbers, and a label such as a date is kept as its text."""
    return value.item() if isinstance(value, np.number | np.bool_) else str(value)


def _parts(result: Result) -> dict[str, Any]:
    """Return each field under its name, and those that are no array or JSON in pieces."""
    parts, sparse, names = dict(vars(result)), result.sparse.tocoo(), result.names.tolist()
    for name in ("sparse", "recording", "options", "has_text_names"):
        del parts[name]
    parts |= {name: getattr(result, name) for name in ("rank", "n_features_in", "notes")}
    parts |= {"sparse_values": sparse.data, "sparse_indices": np.array(sparse.coords)}
    parts["path"] = parts.pop("path_rows")
    parts["shift"] = np.empty(0) if result.shift is None else result.shift
    parts["names"] = names if result.has_text_names else []
    parts["labels"] = names if result.is_named and not result.has_text_names else None
    if (recording := result.recording) is not None:
        parts |= {f"trait_{name}": getattr(recording.margins, name) for name in _MARGINS}
        parts |= {f"trait_{name}": one for name, one in zip(_RECORDING, recording[1:], strict=True)}
        parts["compositions"] = recording.margins.parts
    return parts


def _result(parts: dict[str, Any]) -> Result:
    entries = parts["sparse_values"], tuple(parts["sparse_indices"])
    parts["sparse"] = sp.csr_array(entries, (parts["n_features_in"],) * 2)
    if parts.get("labels") is not None:
        labels = [tuple(one) if isinstance(one, list) else one for one in parts["labels"]]
        parts["labels"] = pd.Index(labels, tupleize_cols=False).to_numpy()
    if "compositions" in parts:
        kinds, ranked, quantiles = (parts[f"trait_{name}"] for name in _MARGINS)
        margins = Margins(kinds, ranked, quantiles, [Part(*one) for one in parts["compositions"]])
        parts["recording"] = Recording(margins, *(parts[f"trait_{name}"] for name in _RECORDING))
    given = {"sparse": parts["sparse"] if parts["alpha"] is None else None}
    return result_from(parts, Options(**{"margins": "gaussian"} | parts["settings"] | given))
