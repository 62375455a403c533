"""Show how far a long fit has come: as a bar on a terminal, and as lines in a log file."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from time import monotonic

from tqdm import tqdm

from lvggm.linalg.progress import Progress

_BAR = "{desc}: {percentage:3.0f}%|{bar}| {elapsed} so far{postfix}"


_PAUSE = 30  # Seconds between two lines of a log.


@contextmanager
def progress(title: str) -> Iterator[Progress]:
    """Without a title nothing is shown."""
    started = printed = monotonic()
    hidden = None if title else True
    with tqdm(None, title, 1, leave=False, disable=hidden, bar_format=_BAR, miniters=0) as bar:

        def show(done: float, total: float) -> None:
            nonlocal printed
            spent = monotonic() - started
            left = f"about {tqdm.format_interval(spent * (total / done - 1))} left"
            if not bar.disable:
                bar.set_postfix_str(left, refresh=False)
                bar.update(done / total - bar.n)
            elif monotonic() - printed >= _PAUSE:
                printed, so_far = monotonic(), tqdm.format_interval(spent)
                with suppress(BrokenPipeError):  # The fit goes on when nobody reads the log.
                    print(f"{title}: {done / total:.0%}, {so_far} so far, {left}", file=sys.stderr)

        yield Progress(show if title else None)
