"""Show long work on a terminal."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

_FORMAT = "{desc}: {percentage:3.0f}%|{bar}| {remaining} left"


@contextmanager
def progress(is_shown: bool, unit: str) -> Iterator[Callable[[float], None]]:
    """Yield a function to be told each share of a unit of work. Their number is not known ahead."""
    disable, number = None if is_shown else True, 1
    with tqdm(total=1, desc=f"{unit} 1", leave=False, disable=disable, bar_format=_FORMAT) as bar:

        def advance(share: float) -> None:
            nonlocal number
            if bar.n + share < 1 - 1e-9:
                bar.update(share)
            elif not bar.disable:
                number += 1
                bar.set_description_str(f"{unit} {number}", refresh=False)
                bar.reset()

        yield advance
