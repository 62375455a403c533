# All results together: the metrics, the verdicts, the numbers of the text, and the PDF.


rule aggregate:
    """Gather one row for each solver, problem and stopping rule."""
    input:
        scores=[*at(rules.score.output.scores, SETTINGS), rules.real_score.output.scores],
        code=code(),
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
    script:
        "../../common/scripts/concatenate.py"


rule explore:
    """Run a notebook on the metrics. The log is the notebook with its outputs."""
    input:
        metrics=rules.aggregate.output.metrics,
    output:
        touch(f"{OUT}/logs/explore.done"),
    log:
        notebook=f"{OUT}/notebooks/metrics.ipynb",
    conda:
        CONDA_ENV
    notebook:
        "../../notebooks/metrics.ipynb"


rule overview_table:
    input:
        scores=at(rules.score.output.scores, TABLES),
        published=PUBLISHED,
        code=RENDERING + PUBLISHED_CODE,
    output:
        table=report(
            f"{OUT}/tables/overview.tex",
            caption="../report/overview.rst",
            category="The paper's experiments",
        ),
    log:
        f"{OUT}/logs/overview_table.log",
    conda:
        CONDA_ENV
    params:
        tables=TABLES,
    script:
        "../scripts/overview_table.py"


rule difference_tables:
    input:
        generator=rules.generator.output.scores,
        readings=at(rules.readings.output.scores, PUBLISHED_TABLES),
        penalties=at(rules.penalty.output.scores, PUBLISHED_TABLES),
        published=PUBLISHED,
        code=RENDERING + PUBLISHED_CODE,
    output:
        generator=f"{OUT}/tables/generator.tex",
        readings=f"{OUT}/tables/readings.tex",
        penalty=f"{OUT}/tables/penalty.tex",
        macros=f"{OUT}/tables/differences.tex",
    log:
        f"{OUT}/logs/difference_tables.log",
    conda:
        CONDA_ENV
    script:
        "../scripts/difference_tables.py"


rule verdicts:
    input:
        results=[
            rules.aggregate.output.metrics,
            rules.real_score.output.traces,
            *[f"{OUT}/scores/claims/{name}.csv" for name in [*CLAIM_FIGURES, "iterations"]],
        ],
        published=PUBLISHED,
        code=JUDGING_CODE,
    output:
        table=report(f"{OUT}/tables/claims.tex", caption="../report/claims.rst", category="Claims"),
        macros=f"{OUT}/tables/verdicts.tex",
    log:
        f"{OUT}/logs/verdicts.log",
    conda:
        CONDA_ENV
    params:
        tables=TABLES,
    script:
        "../scripts/verdicts.py"


rule text_numbers:
    """Define the other numbers of the manuscript's text as LaTeX macros."""
    input:
        metrics=rules.aggregate.output.metrics,
        cost=rules.cost_scores.output.scores,
        conditions=rules.theorem_conditions.output.scores,
        published=PUBLISHED,
        code=JUDGING_CODE,
    output:
        numbers=f"{OUT}/tables/numbers.tex",
    log:
        f"{OUT}/logs/text_numbers.log",
    conda:
        CONDA_ENV
    params:
        settings={key: config[key] for key in ["solver", "synthetic", "real", "claims"]},
        tables=TABLES,
        is_compared=bool(PUBLISHED_TABLES),
    script:
        "../scripts/text_numbers.py"


rule manuscript:
    input:
        # The evaluation's paper shares this folder, for the preamble and the references.
        source=[one for one in files(ROOT, "manuscript/*") if "method" not in Path(one).name],
        tables=[
            *at(rules.result_table.output.table, TABLES),
            *rules.overview_table.output,
            *(rules.difference_tables.output if PUBLISHED_TABLES else []),
            *rules.comparison_table.output,
            *rules.verdicts.output,
            *rules.text_numbers.output,
        ],
        figures=[
            *rules.error_figure.output,
            *rules.real_figure.output,
            *expand(rules.claim_figure.output, figure=CLAIM_FIGURES),
        ],
        code=code(),
    output:
        pdf=report(
            f"{OUT}/manuscript.pdf", caption="../report/manuscript.rst", category="Manuscript"
        ),
    log:
        f"{OUT}/logs/manuscript.log",
    conda:
        CONDA_ENV
    params:
        main="manuscript",
        typesetter=config["typesetter"],
    script:
        "../../common/scripts/typeset.py"
