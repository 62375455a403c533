rule aggregate:
    """Gather one row for each solver, problem and stopping rule."""
    input:
        scores=[
            *expand(rules.score.output.scores, size=SYNTHETIC["sizes"]),
            rules.real_score.output.scores,
        ],
        code=code("score"),
    output:
        metrics=report(
            f"{OUT}/metrics.csv",
            caption="../report/metrics.rst",
            category="The paper's experiments",
        ),
    log:
        f"{OUT}/logs/aggregate.log",
    conda:
        CONDA_ENV
    params:
        call="score.concatenate",
    script:
        CALL
