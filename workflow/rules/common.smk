# The config, and the source files on which each job's result depends.

import sys
from pathlib import Path

# current_basedir is this file's folder, whichever Snakefile included it.
WORKFLOW = Path(str(workflow.current_basedir)).resolve().parent
ROOT = WORKFLOW.parent
sys.path.insert(0, str(WORKFLOW))

from replication.config import check_config, outside_sets
from replication.imports import closure
from replication.solvers import DRAWN, SOLVERS


configfile: ROOT / "config/config.yaml"


check_config(config, WORKFLOW / "schemas/config.schema.yaml")

OUT = config["results"].rstrip("/")
SYNTHETIC, REAL = config["synthetic"], config["real"]
DATASETS = {entry["name"]: entry for entry in config["datasets"]}
BENCHMARK = config["benchmark"]
BENCHMARK_CASES = {
    "{data}_p{size}_a{alpha}_b{beta}".format(**case): case for case in BENCHMARK["cases"]
}
AUTOMATIC_CASES = {"{data}_p{size}".format(**case): case for case in BENCHMARK["automatic"]}
N_CASES = sum(
    len(SYNTHETIC[ratios]) * SYNTHETIC[trials]
    for ratios, trials in [("table_ratios", "trials"), ("curve_ratios", "curve_trials")]
)
# Snakemake cuts this down to --cores. With `workflow.cores`, --report would need that flag too.
EVERY_CORE = 4096
CALL = str(WORKFLOW / "scripts/call.py")
CONDA_ENV = str(WORKFLOW / "envs/lvggm.yaml")


wildcard_constraints:
    size=r"\d+",
    solver=r"[a-z0-9-]+",


def footprint(size, matrices, minutes, power=3):
    """Ask a cluster for so many p×p matrices, and so many minutes at p = 1000; more on a retry.

    `size` is p, or a function of the wildcards that returns it.
    """

    def thousands(wildcards):
        return (size(wildcards) if callable(size) else size) / 1000

    return {
        "mem_mb": lambda wildcards, attempt: int(
            attempt * (1500 + 8 * matrices * thousands(wildcards) ** (power - 1))
        ),
        "runtime": lambda wildcards, attempt: int(
            attempt * (10 + minutes * thousands(wildcards) ** power)
        ),
    }


def wildcard_size(wildcards):
    return int(wildcards.size)


def code(*modules):
    """Snakemake does not follow imports, so a rule's inputs include every module that it runs."""
    names = [name if name.startswith("lvggm.") else f"replication.{name}" for name in modules]
    return [CALL, *closure("replication.job", *names)]


def solver_code(module, *names):
    names += ("ep",) * any(SOLVERS[name].has_fixed_step for name in names)  # The pilot run.
    return code(module, "solvers", *[SOLVERS[name].module for name in names])


def attempted(wildcards):
    solver = SOLVERS[wildcards.solver]
    if solver.has_fixed_step:
        return int(wildcards.size) <= SYNTHETIC["small_step_max_size"]
    return not solver.is_small_only or int(wildcards.size) <= SYNTHETIC["sdp_max_size"]


def dataset_files(wildcards):
    entry = DATASETS[wildcards.name]
    files = [entry[key] for key in ["sparse", "prior", "metadata", "annotations"] if key in entry]
    files += [entry["path"]] if isinstance(entry["path"], str) else entry["path"]
    return files + [one if isinstance(one, str) else one[0] for one in entry.get("join", [])]


def dataset_size(wildcards):
    """The file is not read until the job runs, so without `top` this is a generous guess."""
    return DATASETS[wildcards.name].get("top", 5000)


def manuscript_files(is_method):
    """The two papers share a folder, for their preamble, references and template."""
    paths = sorted((ROOT / "manuscript").iterdir())
    return [str(path) for path in paths if is_method or not path.name.startswith("method")]


def benchmark_case(wildcards):
    return BENCHMARK_CASES[wildcards.label]


def rivals(wildcards):
    """Solvers without hidden variables race at rank 0, and the others elsewhere."""
    case = benchmark_case(wildcards)
    return [
        name
        for name in BENCHMARK["rivals"]
        if (name in ["sklearn", "huge", "glasso"]) == (case["beta"] is None)
        and case["size"] <= BENCHMARK["sdp_max_size" if name == "sdp" else "rivals_max_size"]
    ]
