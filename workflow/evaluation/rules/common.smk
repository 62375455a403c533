from snakemake.settings.types import DeploymentMethod

from evaluation.outside import outside_sets
from evaluation.rivals.tools import TOOLS, can_run

EVALUATION, EVALUATED = config["evaluation"], f"{OUT}/evaluation"
OUTSIDE = outside_sets(EVALUATION["folder"], EVALUATION["sets"])
R_ENV = str(WORKFLOW / "envs/rivals.yaml")
RENDERED = str(WORKFLOW / "evaluation/tables.py")
FITTING_CODE = [path for path in code("evaluation/*.py") if path != RENDERED] + LIBRARY
TABLE_CODE = code("common/tables.py") + RENDERING
RIVALS, COMPARED = config["rivals"], f"{EVALUATED}/rivals"
TASKS = ["planted", "real", "modules"]
PROBLEM_CODE = code("evaluation/rivals/problems.py") + FITTING_CODE


def budget(minutes, megabytes=2000):
    """Ask a cluster for so many minutes beside those of starting; more on a retry."""
    return {
        "mem_mb": lambda wildcards, attempt: attempt * megabytes,
        "runtime": lambda wildcards, attempt: int(attempt * (10 + minutes)),
    }


def answers_to_score(wildcards):
    has_conda = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
    tools = [name for name in ["lvggm", *RIVALS["tools"]] if can_run(name, has_conda)]
    return [f"{COMPARED}/answers/{task}/{name}" for name in tools for task in TOOLS[name].tasks]


def rival_minutes():
    """At worst, a tool runs out of time twice on each table."""
    tables = max(len(RIVALS["kinds"]) * RIVALS["draws"], 2 * len(EVALUATION["sets"]) + len(OUTSIDE))
    return budget(2 * tables * RIVALS["time_limit"] / 60)
