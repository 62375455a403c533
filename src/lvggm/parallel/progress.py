"""Show how far a long fit has come: as a bar on a terminal, and as lines in a log file."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from tqdm import tqdm

from lvggm.linalg.progress import Progress

_BAR = "{desc}: {percentage:3.0f}%|{bar}| {elapsed} so far, about {remaining} left"
_LINE = "{desc}: {percentage:.0f}%, {elapsed} so far, about {remaining} left\n"
_PAUSE = 30  # Seconds between two lines of a log.


@contextmanager
def progress(title: str) -> Iterator[Progress]:
    """Without a title nothing is shown."""
    form, pause = (_BAR, 0.1) if sys.stderr and sys.stderr.isatty() else (_LINE, _PAUSE)
    timing = {
        "delay": pause,
        "mininterval": pause,
        "maxinterval": pause,
        "miniters": 0,
        "smoothing": 0,
    }
    bar = tqdm(None, title, 1, leave=False, disable=not title, bar_format=form, **timing)

    def show(done: float, total: float) -> None:
        with suppress(BrokenPipeError):  # The fit goes on when nobody reads the log.
            bar.update(done / total - bar.n)

    try:
        yield Progress(show)
    finally:
        with suppress(BrokenPipeError):
            bar.close()
