rule race:
    """Time the convex fit, its rivals and one eigh on one problem, in one job."""
    input:
        code=TIMING_CODE,
    output:
        scores=f"{OUT}/benchmark/convex/{{label}}.csv",
        traces=f"{OUT}/benchmark/traces/{{label}}.csv",
    log:
        f"{OUT}/logs/race_{{label}}.log",
    conda:
        CONDA_ENV
    threads: EVERY_CORE
    resources:
        mem_mb=footprint(lambda wildcards: benchmark_case(wildcards)["size"], 40, 0)["mem_mb"],
        runtime=lambda wildcards, attempt: 60 * attempt,  # The rivals' limits set it, not the size.
        slurm_extra="--exclusive",
    params:
        seed=config["seed"],
        case=benchmark_case,
        names=rivals,
        time_limit=BENCHMARK["time_limit"],
        blas_threads=config["threads"],
    script:
        "scripts/race.py"


rule time_paper_problem:
    input:
        code=TIMING_CODE,
    output:
        scores=f"{OUT}/benchmark/known/paper.csv",
        traces=f"{OUT}/benchmark/traces/paper.csv",
    log:
        f"{OUT}/logs/time_paper_problem.log",
    conda:
        CONDA_ENV
    threads: EVERY_CORE
    resources:
        **footprint(BENCHMARK["paper_size"], 20, 5),
        slurm_extra="--exclusive",
    params:
        seed=config["seed"],
        size=BENCHMARK["paper_size"],
        blas_threads=config["threads"],
    script:
        "scripts/time_paper_problem.py"


rule time_iterations:
    input:
        code=TIMING_CODE,
    output:
        scores=f"{OUT}/benchmark/known/p{{size}}.csv",
    log:
        f"{OUT}/logs/time_iterations_p{{size}}.log",
    conda:
        CONDA_ENV
    threads: EVERY_CORE
    resources:
        **footprint(wildcard_size, 12, 0.1),
        slurm_extra="--exclusive",
    params:
        seed=config["seed"],
        rank=BENCHMARK["rank"],
        cubic_max_size=BENCHMARK["cubic_max_size"],
        blas_threads=config["threads"],
    script:
        "scripts/time_iterations.py"


rule time_closed_form:
    input:
        code=TIMING_CODE,
    output:
        scores=f"{OUT}/benchmark/known/closed_form.csv",
    log:
        f"{OUT}/logs/time_closed_form.log",
    conda:
        CONDA_ENV
    threads: EVERY_CORE
    resources:
        **footprint(max(size for size, _ in BENCHMARK["closed_form"]), 20, 5),
        slurm_extra="--exclusive",
    params:
        seed=config["seed"],
        shapes=BENCHMARK["closed_form"],
        blas_threads=config["threads"],
    script:
        "scripts/time_closed_form.py"


rule time_wide:
    input:
        code=TIMING_CODE,
    output:
        scores=f"{OUT}/benchmark/wide/p{{size}}.csv",
    log:
        f"{OUT}/logs/time_wide_p{{size}}.log",
    conda:
        CONDA_ENV
    threads: EVERY_CORE
    resources:
        **footprint(wildcard_size, BENCHMARK["wide_samples"] / 200, 0.001, power=2),
        slurm_extra="--exclusive",
    params:
        seed=config["seed"],
        rank=BENCHMARK["rank"],
        n_samples=BENCHMARK["wide_samples"],
        blas_threads=config["threads"],
    script:
        "scripts/time_wide.py"


rule time_automatic:
    """Time the default fit, and the peers' model selection, on one problem."""
    input:
        code=TIMING_CODE,
    output:
        scores=f"{OUT}/benchmark/automatic/{{label}}.csv",
    log:
        f"{OUT}/logs/time_automatic_{{label}}.log",
    conda:
        CONDA_ENV
    threads: EVERY_CORE
    resources:
        **footprint(lambda wildcards: AUTOMATIC_CASES[wildcards.label]["size"], 8, 0.003, power=2),
        slurm_extra="--exclusive",
    params:
        seed=config["seed"],
        case=lambda wildcards: AUTOMATIC_CASES[wildcards.label],
        blas_threads=config["threads"],
    script:
        "scripts/time_automatic.py"


rule time_reading:
    input:
        code=TIMING_CODE,
    output:
        scores=f"{OUT}/benchmark/reading.csv",
    log:
        f"{OUT}/logs/time_reading.log",
    conda:
        CONDA_ENV
    threads: EVERY_CORE
    resources:
        mem_mb=4000,
        runtime=20,
        slurm_extra="--exclusive",
    params:
        shapes=BENCHMARK["reading"],
    script:
        "scripts/time_reading.py"


TIMINGS = {
    "convex": expand(rules.race.output.scores, label=BENCHMARK_CASES),
    "known": expand(rules.time_iterations.output.scores, size=BENCHMARK["known_sizes"]),
    "wide": expand(rules.time_wide.output.scores, size=BENCHMARK["wide_sizes"]),
}


rule benchmark_summary:
    input:
        **TIMINGS,
        paper=rules.time_paper_problem.output.scores,
        closed_form=rules.time_closed_form.output.scores,
        automatic=expand(rules.time_automatic.output.scores, label=AUTOMATIC_CASES),
        reading=rules.time_reading.output.scores,
        code=SUMMARY_CODE,
    output:
        summary=report(
            f"{OUT}/benchmark/summary.md", caption="report/benchmark.rst", category="Benchmark"
        ),
        metrics=f"{OUT}/benchmark/metrics.csv",
    log:
        f"{OUT}/logs/benchmark_summary.log",
    conda:
        CONDA_ENV
    script:
        "scripts/benchmark_summary.py"


rule benchmark_gaps:
    input:
        convex=expand(rules.race.output.traces, label=BENCHMARK_CASES),
        paper=rules.time_paper_problem.output.traces,
        code=SUMMARY_CODE,
    output:
        figure=report(
            f"{OUT}/benchmark/gaps.pdf",
            caption="report/benchmark_gaps.rst",
            category="Benchmark",
        ),
    log:
        f"{OUT}/logs/benchmark_gaps.log",
    conda:
        CONDA_ENV
    script:
        "scripts/benchmark_gaps.py"


rule benchmark_scaling:
    input:
        **TIMINGS,
        code=SUMMARY_CODE,
    output:
        figure=report(
            f"{OUT}/benchmark/scaling.pdf",
            caption="report/benchmark_scaling.rst",
            category="Benchmark",
        ),
    log:
        f"{OUT}/logs/benchmark_scaling.log",
    conda:
        CONDA_ENV
    script:
        "scripts/benchmark_scaling.py"


rule benchmark:
    input:
        rules.benchmark_summary.output,
        rules.benchmark_gaps.output,
        rules.benchmark_scaling.output,
