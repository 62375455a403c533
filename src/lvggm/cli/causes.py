"""What the metadata shows to move many variables, where no hidden variable stands for it.

Beside strong modules, a weak common cause cannot be told from the correlations alone.
"""

from lvggm.fitting.applying import standardized
from lvggm.report.contents import Contents
from lvggm.studies.associations import common_causes


def unfollowed_causes(contents: Contents) -> list[str]:
    """Return a warning for each such column."""
    loaded, request = contents.loaded, contents.request
    handled = [*request.descriptors, *(one.column for one in contents.followed)]
    about = loaded.samples.drop(columns=handled, errors="ignore")
    if about.empty or not contents.model.options.is_tested:
        return []
    values = standardized(contents.model, loaded.table.to_numpy(), loaded.adjusted_for)
    shares = common_causes(values, about, loaded.subjects, contents.is_serial)
    return [
        f"{column} moves {share:.0%} of the variables, but no hidden variable follows it, so it "
        f"may make edges. Consider --adjust {column}."
        for column, share in shares.items()
    ]
