"""What the metadata shows to move many variables, where no hidden variable stands for it.

Beside strong modules, a weak common cause cannot be told from the correlations alone.
"""

from collections.abc import Callable

from lvggm.inference.studies.associations import Cause, common_causes
from lvggm.report.results import Results

_MOST_ADDED = 3  # A column of many categories need not move the variables in as many directions.


def with_known_causes(results: Results, fitted: Callable[[int], Results]) -> Results:
    """Fit as many hidden variables as such a cause needs, if they then follow it. Else warn."""
    causes = _unfollowed(results)
    if causes and results.request.rank == "auto":
        cause = max(causes, key=lambda one: one.directions)
        rank = min(cause.directions, _MOST_ADDED)
        other = fitted(rank) if rank > results.model.rank_ else results
        if any(one.column == cause.column for one in other.followed):
            other.remarks.warnings.append(
                f"{_told(cause)}, so the rank was raised from {results.model.rank_} to "
                f"{rank}. The correlations alone do not ask for that, and these hidden variables "
                f"may hold more than {cause.column}. --adjust {cause.column} removes it exactly."
            )
            results, causes = other, _unfollowed(other)
    results.remarks.warnings += [
        f"{_told(one)}, but no hidden variable follows it, so it may make edges. "
        f"Consider --adjust {one.column}."
        for one in causes
    ]
    return results


def _told(cause: Cause) -> str:
    return f"{cause.column} moves {cause.share:.0%} of the variables"


def _unfollowed(results: Results) -> list[Cause]:
    loaded, model, request = results.loaded, results.model, results.request
    handled = [*request.descriptors, *(one.column for one in results.followed)]
    about = loaded.samples.drop(columns=handled, errors="ignore")
    if about.empty or not request.is_tested:
        return []
    values = model._standardized(*model._new_samples(loaded.table, loaded.pooled_covariates))
    return common_causes(values, about, loaded.subjects, results.is_serial)
