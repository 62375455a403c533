"""R's graphical lassos. They show no iterates, so R times a whole call."""

import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from lvggm.linalg import Array

# huge penalises the diagonal, which a shift of C cancels. Its screening needs the shifted diagonal
# to exceed α, so α = 0.5 is the most that it can race at. Its garbage collections are skipped.
_CALLS = {
    "huge": "quick(C - (alpha - 1e-9) * diag(p), alpha, verbose = FALSE)$icov[[1]]",
    "glasso": "glasso::glasso(C, alpha, thr = tolerance, penalize.diagonal = FALSE)$wi",
}
_SETUP = {
    "huge": "quick <- huge::huge.glasso; environment(quick) <- "
    "list2env(list(gc = function(...) NULL), parent = environment(quick))",
    "glasso": "loadNamespace('glasso')",
}
_SCRIPT = """
given <- commandArgs(TRUE); numbers <- as.numeric(given[-1])
p <- numbers[1]; alpha <- numbers[2]; tolerance <- numbers[3]
C <- matrix(readBin(given[1], "double", p * p), p); invisible({{ {setup} }})
seconds <- c()
while (length(seconds) < 7 && sum(seconds) < 4)
  seconds <- c(seconds, system.time(fit <- {call})[["elapsed"]])
writeBin(c(median(seconds), as.vector(fit)), given[1])
"""
TOLERANCES = {"huge": [0.0], "glasso": [1e-1, 1e-2, 1e-3, 1e-4, 1e-6]}  # huge has no such setting.


def is_installed(name: str) -> bool:
    command = ["Rscript", "-e", f"loadNamespace('{name}')"]
    return (
        bool(shutil.which("Rscript"))
        and not subprocess.run(command, capture_output=True).returncode
    )


def run(name: str, covariance: Array, alpha: float, tolerance: float) -> tuple[float, Array]:
    """Return the seconds and the precision."""
    with TemporaryDirectory() as folder:
        data, script = Path(folder, "data"), Path(folder, "fit.R")
        ((covariance + covariance.T) / 2).tofile(data)
        script.write_text(_SCRIPT.format(setup=_SETUP[name], call=_CALLS[name]))
        arguments = map(str, [script, data, len(covariance), alpha, tolerance])
        subprocess.run(["Rscript", *arguments], check=True)
        result = np.fromfile(data)
    precision = result[1:].reshape(covariance.shape)
    # Under the shift, huge gives a variable without edges the wrong diagonal entry.
    alone = np.flatnonzero(np.count_nonzero(precision, axis=0) == 1)
    precision[alone, alone] = 1 / covariance.diagonal()[alone]
    return float(result[0]), (precision + precision.T) / 2
