rule manuscript:
    input:
        source=[str(path) for path in sorted((ROOT / "manuscript").iterdir())],
        tables=[
            *[f"{OUT}/tables/p{size}_n{ratio}p.tex" for size, ratio in TABLES],
            rules.numbers.output.numbers,
        ],
        figures=[
            *rules.error_figure.output,
            *rules.real_figure.output,
            *rules.recovery_figure.output,
        ],
        code=replication("typeset"),
    output:
        pdf=f"{OUT}/manuscript.pdf",
    log:
        f"{OUT}/logs/manuscript.log",
    conda:
        CONDA_ENV
    params:
        call="typeset.manuscript",
        typesetter=config["typesetter"],
    script:
        CALL
