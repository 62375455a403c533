# The settings and the solvers of the paper's experiments.

from paper.solvers import BOTH_RULES, PUBLISHED_BETA, SOLVERS, Solver

SYNTHETIC, REAL, CLAIMS = config["synthetic"], config["real"], config["claims"]
PUBLISHED = str(WORKFLOW / "paper/published.csv")
RECIPE = {key: SYNTHETIC[key] for key in ["density", "sparse_scale"]}
ROSETTA = existing(listed(REAL["rosetta"]), "real.rosetta")

# A setting is a size p and a ratio n/p. Some have a table, and the others only points on a curve.
RATIOS = sorted({*SYNTHETIC["table_ratios"], *SYNTHETIC["curve_ratios"]})
SETTINGS = [(size, ratio) for size in SYNTHETIC["sizes"] for ratio in RATIOS]
TABLES = [(size, ratio) for ratio in SYNTHETIC["table_ratios"] for size in SYNTHETIC["sizes"]]
PUBLISHED_TABLES = [(p, ratio) for p, ratio in TABLES if p in (100, 1000) and ratio in (50, 400)]

OWN = config["own_solvers"]
OWN_FILES = {name: existing([OWN[name].rpartition(":")[0]], "own_solvers") for name in OWN}
if taken := sorted(set(OWN) & set(SOLVERS)):
    raise WorkflowError(f"own_solvers: {taken[0]} is one of our solvers. Choose another name.")
RACERS = SOLVERS | {name: Solver(name, {"own": OWN[name]}, "", BOTH_RULES, True) for name in OWN}
# These need the truth, or are convex, so they cannot run on the real data.
SYNTHETIC_ONLY = {
    name for name, one in SOLVERS.items() if {"as_run", "tuned_steps", "baseline"} & set(one.recipe)
}
for part, unfit in [("synthetic", set()), ("real", SYNTHETIC_ONLY | {"shrunk"}), ("claims", set())]:
    if unknown := sorted(set(config[part]["solvers"]) - (set(RACERS) - unfit)):
        raise WorkflowError(f"{part}.solvers: {unknown[0]} is not among {set(RACERS) - unfit}.")

CASE_CODE = NUMERICS + code("paper/cases.py", "paper/tuning.py")
RUN_CODE = CASE_CODE + code("common/machine.py", "paper/own.py", "paper/running.py")
RUN_CODE += library("baselines/problem.py", "solvers/low_rank/fit.py", "solvers/low_rank/step.py")
RUN_CODE += library("solvers/low_rank/spectral.py", "solvers/low_rank/whitened.py")
PUBLISHED_CODE = code("paper/published.py", "paper/solvers.py")


def solver_code(*names):
    """Return what these solvers run, and no other solver, so that a change reruns only its own."""
    paths = list(RUN_CODE)
    for name in names:
        paths += OWN_FILES[name] if name in OWN else library(SOLVERS[name].module)
        paths += code("paper/as_run.py") if "as_run" in RACERS[name].recipe else []
    return paths


def is_tabled(wildcards):
    return int(wildcards.ratio) in SYNTHETIC["table_ratios"]


def solvers_at(wildcards):
    names = dict.fromkeys([*SYNTHETIC["solvers"], *OWN])
    return [name for name in names if is_tabled(wildcards) or RACERS[name].is_drawn]


def solver_at(wildcards):
    """Return all that scripts/solve.py needs to know of a solver, in one setting."""
    label, recipe, _, stops, _ = RACERS[wildcards.solver]
    size, is_sdp = int(wildcards.size), recipe.get("baseline") == "sdp"
    return {
        "name": wildcards.solver,
        "label": label,
        "recipe": recipe_at(recipe, size),
        "stops": list(stops if is_tabled(wildcards) else stops[:1]),
        "is_timed": is_tabled(wildcards),
        "is_attempted": not is_sdp or size <= SYNTHETIC["sdp_max_size"],
    }


def recipe_at(recipe, size):
    is_in_full = "as_run" in recipe and size <= SYNTHETIC["small_step_max_size"]
    return recipe | {"iterations": config["solver"]["max_iter"]} if is_in_full else recipe


def at(pattern, settings):
    return [str(pattern).format(size=size, ratio=ratio) for size, ratio in settings]
