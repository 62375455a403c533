TABLES = [(size, ratio) for ratio in SYNTHETIC["table_ratios"] for size in SYNTHETIC["sizes"]]
PUBLISHED = str(WORKFLOW / "resources/published.csv")


rule result_table:
    input:
        metrics=rules.aggregate.output.metrics,
        published=PUBLISHED,
        code=replication("render/results", "render/latex", "solvers"),
    output:
        table=f"{OUT}/tables/p{{size}}_n{{ratio}}p.tex",
    log:
        f"{OUT}/logs/table_p{{size}}_n{{ratio}}p.log",
    conda:
        CONDA_ENV
    params:
        call="render.results.result_table",
    script:
        CALL


rule error_figure:
    input:
        metrics=rules.aggregate.output.metrics,
        code=replication("render/paper_figures", "render/style", "solvers"),
    output:
        figure=f"{OUT}/figures/error.pdf",
    log:
        f"{OUT}/logs/error_figure.log",
    conda:
        CONDA_ENV
    params:
        call="render.paper_figures.error_against_samples",
    script:
        CALL


rule real_figure:
    input:
        scores=rules.real_score.output.scores,
        traces=rules.real_score.output.traces,
        code=replication("render/paper_figures", "render/style", "solvers"),
    output:
        figure=f"{OUT}/figures/real_data.pdf",
    log:
        f"{OUT}/logs/real_figure.log",
    conda:
        CONDA_ENV
    params:
        call="render.paper_figures.real_data",
    script:
        CALL


rule recovery_figure:
    input:
        recovery=rules.recovery_scores.output.metrics,
        code=replication("render/recovery", "render/style"),
    output:
        figure=f"{OUT}/figures/recovery.pdf",
    log:
        f"{OUT}/logs/recovery_figure.log",
    conda:
        CONDA_ENV
    params:
        call="render.recovery.draw",
    script:
        CALL


rule numbers:
    """Define every number of the manuscript's text as a LaTeX macro."""
    input:
        metrics=rules.aggregate.output.metrics,
        published=PUBLISHED,
        recovery=rules.recovery_scores.output.metrics,
        code=replication("render/numbers", "render/latex"),
    output:
        numbers=f"{OUT}/tables/numbers.tex",
    log:
        f"{OUT}/logs/numbers.log",
    conda:
        CONDA_ENV
    params:
        call="render.numbers.write",
        settings={key: config[key] for key in ["solver", "synthetic", "real", "recovery"]},
        tables=TABLES,
    script:
        CALL
