"""What was observed: the design, covariates, time, and faults that have a name."""
