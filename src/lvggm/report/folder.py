"""The output folder is the user's. A run replaces or removes only what an earlier run wrote there.

Each summary.json lists the files of its run with their checksums. A file that has changed since
then belongs to the user.
"""

import hashlib
import json
import os
import re
import shutil
import signal
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

from filelock import SoftFileLock, Timeout

from lvggm.report.old_folders import unlisted_files

SUMMARY = "summary.json"
_LOCK, _PATIENCE = ".lvggm-lock", 120  # Seconds to wait for another run's renames.
_OWN_NAME = re.compile(r"([\w-]+/)?\w+\.\w+")  # No run writes outside its folder.


def check_destination(out: Path, names: Iterable[str], inputs: Sequence[Path]) -> list[Path]:
    """Raise unless the files `names` can be written in `out`. Return the earlier run's files."""
    nearest = _nearest(out)
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        raise ValueError(f"{nearest} is not a folder that can be written to. Choose another --out.")
    earlier = _earlier_files(out)
    targets = [out / name for name in names]
    taken = [path for path in targets if os.path.lexists(path)]
    taken += [
        path.parent for path in targets if os.path.lexists(path.parent) and not path.parent.is_dir()
    ]
    given = [path for path in inputs if path.exists()]
    for path in [*earlier, *taken]:
        if path.exists() and any(map(path.samefile, given)):
            raise ValueError(
                f"{path} is an input, and the results would replace it. Move it, or choose another "
                "--out."
            )
    if foreign := sorted(set(taken) - set(earlier)):
        raise ValueError(
            f"The results would overwrite {', '.join(map(str, foreign))}, which lvggm did not "
            "write or which changed since. Move what you want to keep, or choose another --out."
        )
    return earlier


def write_summary(summary: dict[str, Any], folder: Path) -> None:
    """Write it last, because it lists all else in the folder."""
    listed = {name: _checksum(folder / name) for name in _names_in(folder)}
    text = json.dumps(summary | {"files": listed}, indent=2, allow_nan=False)
    (folder / SUMMARY).write_text(text + "\n", "utf-8")


@contextmanager
def staged(out: Path, inputs: Sequence[Path]) -> Iterator[Path]:
    """Yield an empty folder. Once it is filled, its files take the place of the earlier run's."""
    staging = _nearest(out) / f".lvggm-{uuid4().hex}"
    try:
        staging.mkdir()
        yield staging
        out.mkdir(parents=True, exist_ok=True)
        with SoftFileLock(out / _LOCK, timeout=_PATIENCE), _uninterrupted():
            _move(staging, out, inputs)
    except Timeout:
        raise OSError(
            f"Another run is writing to {out}. If none is, delete {out / _LOCK}."
        ) from None
    except OSError as error:
        name = f" ({Path(error.filename).name})" if error.filename else ""
        raise OSError(
            f"The results could not be written to {out}{name}: {error.strerror or error}."
        ) from None
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _move(staging: Path, out: Path, inputs: Sequence[Path]) -> None:
    names = _names_in(staging)
    # The folder may have changed during the fit, so it is checked again.
    for path in set(check_destination(out, names, inputs)) - {out / name for name in names}:
        path.unlink()
        if path.parent != out:
            with suppress(OSError):  # A group's folder stays if the user has files in it.
                path.parent.rmdir()
    for name in sorted(names, key=SUMMARY.__eq__):
        (out / name).parent.mkdir(exist_ok=True)
        (staging / name).replace(out / name)


def _earlier_files(out: Path) -> list[Path]:
    """Return the files that are still as an earlier run wrote them."""
    try:
        summary = json.loads((out / SUMMARY).read_bytes())
    except (OSError, ValueError):
        return []
    if not (isinstance(summary, dict) and {"format_version", "lvggm_version"} <= set(summary)):
        return []
    listed = summary.get("files")
    names = unlisted_files(out, summary) if listed is None else listed
    return [out / SUMMARY] + [
        path
        for name in filter(_OWN_NAME.fullmatch, names)
        if (path := out / name).is_file()
        and not path.is_symlink()
        and (listed is None or _checksum(path) == listed[name])
    ]


def _names_in(folder: Path) -> list[str]:
    found = (path for path in folder.rglob("*") if path.is_file())
    return sorted(path.relative_to(folder).as_posix() for path in found)


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _nearest(out: Path) -> Path:
    return next(path for path in [out, *out.absolute().parents] if path.exists())


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ignore requests to stop during the renames, after which the run is over anyway."""
    previous = {
        stop: signal.signal(stop, signal.SIG_IGN) for stop in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for stop, handler in previous.items():
            signal.signal(stop, handler)
