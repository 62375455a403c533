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
from sklearn.utils.validation import check_is_fitted

from lvggm.estimator import LatentGraphicalLasso
from lvggm.inference.estimate import PATH_COLUMNS
from lvggm.inference.preparation.compositions import Part
from lvggm.inference.preparation.margins import Margins
from lvggm.inference.preparation.prepare import Recording

FORMAT_VERSION = 5
_ARRAYS = ["factor", "loadings", "location", "scale", "spectrum", "heywood"]
_MARGINS = ["kinds", "ranked", "quantiles"]
_SCALARS = ["alpha", "rank", "status", "n_iter", "n_samples", "n_features_in"]


def save_model(model: LatentGraphicalLasso, path: str | os.PathLike[str]) -> None:
    """Write a fitted estimator. An earlier file is replaced only once the new one is whole."""
    check_is_fitted(model)
    settings = model.get_params(deep=False) | {"sparse": None}
    del settings["n_jobs"]  # It suits this machine only.
    if not isinstance(settings["cv"], int):
        del settings["cv"]  # A splitter is code, not data.
    about = {name: getattr(model, f"{name}_") for name in _SCALARS}
    about |= {"settings": settings, "names": list(getattr(model, "feature_names_in_", []))}
    labels = None if model._labels is None else model._labels.tolist()
    about |= {"labels": labels, "notes": model.notes_, "covariates": model._coding}
    sparse = model.sparse_.tocoo()
    arrays: dict[str, Any] = {name: getattr(model, f"{name}_") for name in _ARRAYS}
    arrays |= {"sparse_values": sparse.data, "sparse_indices": np.array(sparse.coords)}
    arrays |= {"path": model.path_.to_numpy(float), "format_version": FORMAT_VERSION}
    arrays |= {"test_pairs": model._pairs, "tests": model._tests, "slopes": model._slopes}
    arrays["shift"] = np.empty(0) if model._shift is None else model._shift
    arrays["rival_pairs"], arrays["rival_weights"] = model._rival
    arrays["lagged_pairs"], arrays["lagged_tests"] = model._lagged
    arrays["centrality_intervals"] = model._intervals
    about |= {"rival_rank": model.rival_rank_, "design": model._design}
    if (recording := model._recording) is not None:
        margins = recording.margins
        arrays |= {f"trait_{name}": getattr(margins, name) for name in _MARGINS}
        arrays |= {f"trait_{name}": getattr(recording, name) for name in Recording._fields[1:]}
        about["compositions"] = margins.parts
    arrays["about"] = json.dumps(about, default=_plain)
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
            return _restore(arrays, version)
    except (BadZipFile, EOFError, KeyError, TypeError, ValueError) as error:
        raise ValueError(f"{path} is damaged, or is not a model that lvggm wrote.") from error
    raise ValueError(f"{path} has format version {version}. Upgrade lvggm to read it.")


def _plain(value: Any) -> Any:
    """JSON knows no NumPy numbers, and a label such as a date is kept as its text."""
    return value.item() if isinstance(value, np.number | np.bool_) else str(value)


def _restore(arrays: dict[str, Any], version: int) -> LatentGraphicalLasso:
    about = json.loads(str(arrays["about"]))
    model = LatentGraphicalLasso(**{"margins": "gaussian"} | about["settings"])
    for names, source in [(_ARRAYS, arrays), (_SCALARS, about)]:
        for name in names:
            setattr(model, f"{name}_", source[name])
    if about["names"]:
        model.feature_names_in_ = np.array(about["names"], dtype=object)
    entries = arrays["sparse_values"], tuple(arrays["sparse_indices"])
    model.sparse_ = sp.csr_array(entries, (model.n_features_in_,) * 2)
    model.path_ = pd.DataFrame(arrays["path"], columns=list(PATH_COLUMNS)).astype(PATH_COLUMNS)
    if model.alpha_ is None:
        model.sparse = model.sparse_
    model.__setstate__(dict(vars(model)))
    if version > 1:
        model._pairs, model._tests = arrays["test_pairs"], arrays["tests"]
        model._slopes, model._coding = arrays["slopes"], about["covariates"]
        shift, model.notes_ = arrays["shift"], about["notes"]
        model._shift = shift.reshape(len(shift), -1) if shift.size else None
        if about["labels"] is not None:
            labels = [tuple(one) if isinstance(one, list) else one for one in about["labels"]]
            model._labels = pd.Index(labels, tupleize_cols=False).to_numpy()
    if version > 2:
        model.rival_rank_ = about["rival_rank"]
        model._rival = arrays["rival_pairs"], arrays["rival_weights"]
    if version > 4:
        model._lagged = arrays["lagged_pairs"], arrays["lagged_tests"]
        model._intervals, model._design = arrays["centrality_intervals"], about["design"]
    if "compositions" in about:
        kinds, ranked, quantiles = (arrays[f"trait_{name}"] for name in _MARGINS)
        margins = Margins(kinds, ranked, quantiles, [Part(*one) for one in about["compositions"]])
        rest = (arrays[f"trait_{name}"] for name in Recording._fields[1:])
        model._recording = Recording(margins, *rest)
    return model
