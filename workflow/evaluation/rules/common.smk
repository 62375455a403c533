from evaluation.outside import outside_sets

EVALUATION, EVALUATED = config["evaluation"], f"{OUT}/evaluation"
OUTSIDE = outside_sets(EVALUATION["folder"], EVALUATION["sets"])
R_ENV = str(WORKFLOW / "envs/rivals.yaml")
RENDERED = str(WORKFLOW / "evaluation/tables.py")
FITTING_CODE = [path for path in code("evaluation/*.py") if path != RENDERED] + LIBRARY
TABLE_CODE = code("common/tables.py") + RENDERING


def budget(minutes, megabytes=2000):
    """Ask a cluster for so many minutes beside those of starting; more on a retry."""
    return {
        "mem_mb": lambda wildcards, attempt: attempt * megabytes,
        "runtime": lambda wildcards, attempt: int(attempt * (10 + minutes)),
    }
