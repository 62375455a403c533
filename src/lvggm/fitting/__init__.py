"""Run a fit on a `Dataset`, and hold what it found in a `Result`."""
