TABLES = [(size, ratio) for ratio in SYNTHETIC["table_ratios"] for size in SYNTHETIC["sizes"]]
PUBLISHED = str(WORKFLOW / "resources/published.csv")


rule result_table:
    input:
        metrics=rules.aggregate.output.metrics,
        published=PUBLISHED,
        code=code("render.results"),
    output:
        table=report(
            f"{OUT}/tables/p{{size}}_n{{ratio}}p.tex",
            caption="../report/result_table.rst",
            category="The paper's experiments",
        ),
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
        code=code("render.paper_figures"),
    output:
        figure=report(
            f"{OUT}/figures/error.pdf",
            caption="../report/error.rst",
            category="The paper's experiments",
        ),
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
        code=code("render.paper_figures"),
    output:
        figure=report(
            f"{OUT}/figures/real_data.pdf",
            caption="../report/real_data.rst",
            category="The paper's experiments",
        ),
    log:
        f"{OUT}/logs/real_figure.log",
    conda:
        CONDA_ENV
    params:
        call="render.paper_figures.real_data",
    script:
        CALL


rule calibration_figure:
    input:
        recovery=rules.recovery_scores.output.metrics,
        independent=rules.independent_scores.output.metrics,
        code=code("render.calibration"),
    output:
        figure=report(
            f"{OUT}/figures/calibration.pdf",
            caption="../report/calibration.rst",
            category="S unknown",
        ),
    log:
        f"{OUT}/logs/calibration_figure.log",
    conda:
        CONDA_ENV
    params:
        call="render.calibration.draw",
    script:
        CALL


rule claim_figure:
    input:
        scores=f"{OUT}/scores/claims/{{figure}}.csv",
        code=code("render.claim_figures"),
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
    params:
        call=lambda wildcards: f"render.claim_figures.{wildcards.figure}",
    script:
        CALL


rule comparison_table:
    input:
        cost=rules.cost_scores.output.metrics,
        code=code("render.comparison"),
    output:
        table=report(
            f"{OUT}/tables/comparison.tex", caption="../report/comparison.rst", category="Claims"
        ),
    log:
        f"{OUT}/logs/comparison_table.log",
    conda:
        CONDA_ENV
    params:
        call="render.comparison.write",
    script:
        CALL


rule verdicts:
    input:
        metrics=rules.aggregate.output.metrics,
        experiments=[
            f"{OUT}/scores/claims/{name}.csv"
            for name in [*CLAIM_FIGURES, "conditions", "iterations"]
        ],
        code=code("render.verdicts"),
    output:
        table=report(f"{OUT}/tables/claims.tex", caption="../report/claims.rst", category="Claims"),
        macros=f"{OUT}/tables/verdicts.tex",
    log:
        f"{OUT}/logs/verdicts.log",
    conda:
        CONDA_ENV
    params:
        call="render.verdicts.write",
        tables=TABLES,
    script:
        CALL


rule numbers:
    """Define every number of the manuscript's text as a LaTeX macro."""
    input:
        metrics=rules.aggregate.output.metrics,
        published=PUBLISHED,
        code=code("render.numbers"),
    output:
        numbers=f"{OUT}/tables/numbers.tex",
    log:
        f"{OUT}/logs/numbers.log",
    conda:
        CONDA_ENV
    params:
        call="render.numbers.write",
        settings={key: config[key] for key in ["solver", "synthetic", "real", "claims"]},
        tables=TABLES,
    script:
        CALL
