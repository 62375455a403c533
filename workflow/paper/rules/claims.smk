# The paper's Table 1, its theorems, and the verdict on each claim.

EXPERIMENTS = ["convergence", "rates", "negativity", "projections"]
CLAIM_FIGURES = [*EXPERIMENTS, "cost"]
THEOREM_CODE = solver_code("ep", "ap1") + code("paper/theorems.py")
JUDGING_CODE = RENDERING + PUBLISHED_CODE + code("paper/claims.py")


rule test_claim:
    """Run one of the experiments that are not timed."""
    input:
        script=str(WORKFLOW / "paper/scripts/claims/{experiment}.py"),
        code=THEOREM_CODE,
    output:
        scores=f"{OUT}/scores/claims/{{experiment,{'|'.join(EXPERIMENTS)}}}.csv",
    log:
        f"{OUT}/logs/claim_{{experiment}}.log",
    conda:
        CONDA_ENV
    resources:
        **footprint(4 * CLAIMS["size"], 30, 30),
    params:
        **{key: CLAIMS[key] for key in ["size", "rank", "trials"]},
        recipe=RECIPE,
        seed=config["seed"],
    script:
        "../scripts/claims/{wildcards.experiment}.py"


rule theorem_conditions:
    input:
        truths=expand(rules.generate.output.truths, size=SYNTHETIC["sizes"]),
        code=CASE_CODE,
    output:
        scores=f"{OUT}/scores/claims/conditions.csv",
    log:
        f"{OUT}/logs/theorem_conditions.log",
    conda:
        CONDA_ENV
    resources:
        **footprint(max(SYNTHETIC["sizes"]), 10 + 3 * SYNTHETIC["trials"], 1),
    script:
        "../scripts/theorem_conditions.py"


rule time_method:
    """Time one method as p grows and as the spectrum gets harder."""
    input:
        code=lambda wildcards: solver_code(wildcards.solver),
    output:
        scores=f"{OUT}/scores/cost/{{solver}}.csv",
    log:
        f"{OUT}/logs/time_method_{{solver}}.log",
    conda:
        CONDA_ENV
    threads: EVERY_CORE
    resources:
        **footprint(max(CLAIMS["growth_sizes"]), 40, 5),
        slurm_extra="--exclusive",
    params:
        label=lambda wildcards: RACERS[wildcards.solver].label,
        recipe=lambda wildcards: recipe_at(RACERS[wildcards.solver].recipe, CLAIMS["size"]),
        settings={key: CLAIMS[key] for key in ["size", "rank", "growth_sizes", "sdp_max_size"]},
        time_limit=CLAIMS["time_limit"],
        seed=config["seed"],
        blas_threads=config["threads"],
    script:
        "../scripts/time_method.py"


rule time_large_iterations:
    input:
        code=THEOREM_CODE,
    output:
        scores=f"{OUT}/scores/claims/iterations.csv",
    log:
        f"{OUT}/logs/time_large_iterations.log",
    conda:
        CONDA_ENV
    threads: EVERY_CORE
    resources:
        **footprint(max(CLAIMS["iteration_sizes"]), 12, 0.1),
        slurm_extra="--exclusive",
    params:
        sizes=CLAIMS["iteration_sizes"],
        rank=CLAIMS["rank"],
        seed=config["seed"],
        blas_threads=config["threads"],
    script:
        "../scripts/time_large_iterations.py"


rule cost_scores:
    input:
        scores=expand(rules.time_method.output.scores, solver=CLAIMS["solvers"]),
        code=code(),
    output:
        scores=f"{OUT}/scores/claims/cost.csv",
    log:
        f"{OUT}/logs/cost_scores.log",
    conda:
        CONDA_ENV
    script:
        "../../common/scripts/concatenate.py"


rule claim_figure:
    input:
        scores=f"{OUT}/scores/claims/{{figure}}.csv",
        code=RENDERING + code("paper/solvers.py"),
    output:
        figure=report(
            f"{OUT}/figures/claim_{{figure}}.pdf",
            caption="../report/claim_figure.rst",
            category="Claims",
        ),
    log:
        f"{OUT}/logs/claim_figure_{{figure}}.log",
    conda:
        CONDA_ENV
    script:
        "../scripts/claim_figure.py"


rule comparison_table:
    input:
        cost=rules.cost_scores.output.scores,
        iterations=rules.time_large_iterations.output.scores,
        code=JUDGING_CODE,
    output:
        table=report(
            f"{OUT}/tables/comparison.tex", caption="../report/comparison.rst", category="Claims"
        ),
    log:
        f"{OUT}/logs/comparison_table.log",
    conda:
        CONDA_ENV
    script:
        "../scripts/comparison_table.py"
