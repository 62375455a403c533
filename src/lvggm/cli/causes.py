"""What the metadata shows to move many variables, where no hidden variable stands for it.

Beside strong modules, a weak common cause cannot be told from the correlations alone.
"""

from collections.abc import Callable

from lvggm.inference.applying import standardized
from lvggm.inference.studies.associations import Cause, common_causes
from lvggm.report.contents import Contents

_MOST_ADDED = 3  # A column of many categories need not move the variables in as many directions.


def with_known_causes(contents: Contents, fitted: Callable[[int], Contents]) -> Contents:
    """Fit as many hidden variables as such a cause needs, if they then follow it. Else warn."""
    causes = _unfollowed(contents)
    if causes and contents.request.rank == "auto":
        cause = max(causes, key=lambda one: one.directions)
        rank = min(cause.directions, _MOST_ADDED)
        other = fitted(rank) if rank > contents.model.rank else contents
        if any(one.column == cause.column for one in other.followed):
            other.advice.append(
                f"{_told(cause)}, so the rank was raised from {contents.model.rank} to "
                f"{rank}. The correlations alone do not ask for that, and these hidden variables "
                f"may hold more than {cause.column}. --adjust {cause.column} removes it exactly."
            )
            contents, causes = other, _unfollowed(other)
    contents.advice += [
        f"{_told(one)}, but no hidden variable follows it, so it may make edges. "
        f"Consider --adjust {one.column}."
        for one in causes
    ]
    return contents


def _told(cause: Cause) -> str:
    return f"{cause.column} moves {cause.share:.0%} of the variables"


def _unfollowed(contents: Contents) -> list[Cause]:
    loaded, model, request = contents.loaded, contents.model, contents.request
    handled = [*request.descriptors, *(one.column for one in contents.followed)]
    about = loaded.samples.drop(columns=handled, errors="ignore")
    if about.empty or not request.is_tested:
        return []
    values = standardized(model, loaded.table.to_numpy(), loaded.adjusted_for)
    return common_causes(values, about, loaded.subjects, contents.is_serial)
