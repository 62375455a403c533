rule manuscript:
    input:
        source=manuscript_files(is_method=False),
        tables=[
            *[f"{OUT}/tables/p{size}_n{ratio}p.tex" for size, ratio in TABLES],
            rules.numbers.output.numbers,
            *rules.comparison_table.output,
            *rules.verdicts.output,
        ],
        figures=[
            *rules.error_figure.output,
            *rules.real_figure.output,
            *expand(rules.claim_figure.output, figure=CLAIM_FIGURES),
        ],
        code=code("typeset"),
    output:
        pdf=report(
            f"{OUT}/manuscript.pdf", caption="../report/manuscript.rst", category="Manuscript"
        ),
    log:
        f"{OUT}/logs/manuscript.log",
    conda:
        CONDA_ENV
    params:
        call="typeset.manuscript",
        typesetter=config["typesetter"],
    script:
        CALL
