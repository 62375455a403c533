# The default fit, measured and stated: `snakemake evaluation`.


rule evaluate_planted:
    input:
        code=FITTING_CODE,
    output:
        scores=f"{EVALUATED}/scores/planted/{{kind}}.csv",
    log:
        f"{OUT}/logs/evaluate_planted_{{kind}}.log",
    conda:
        CONDA_ENV
    resources:
        **budget(EVALUATION["draws"]),
    params:
        draws=EVALUATION["draws"],
        seed=config["seed"],
    script:
        "../scripts/evaluate_planted.py"


rule evaluate_real:
    input:
        files=lambda wildcards: OUTSIDE.get(wildcards.name, []),
        code=FITTING_CODE,
    output:
        scores=f"{EVALUATED}/scores/real/{{name}}.csv",
    log:
        f"{OUT}/logs/evaluate_real_{{name}}.log",
    conda:
        CONDA_ENV
    resources:
        **budget(30, megabytes=4000),
    params:
        transform=lambda wildcards: EVALUATION["transforms"].get(wildcards.name),
        seed=config["seed"],
    script:
        "../scripts/evaluate_real.py"


rule evaluate_part:
    """Fit planted and real data without one part of the method."""
    input:
        code=FITTING_CODE,
    output:
        scores=f"{EVALUATED}/scores/parts/{{part}}.csv",
    log:
        f"{OUT}/logs/evaluate_part_{{part}}.log",
    conda:
        CONDA_ENV
    resources:
        **budget(2 * EVALUATION["part_draws"] + len(EVALUATION["sets"])),
    params:
        names=EVALUATION["sets"],
        draws=EVALUATION["part_draws"],
        seed=config["seed"],
    script:
        "../scripts/evaluate_part.py"


rule evaluate_study:
    input:
        code=FITTING_CODE,
    output:
        scores=f"{EVALUATED}/scores/studies/{{study}}.csv",
    log:
        f"{OUT}/logs/evaluate_study_{{study}}.log",
    conda:
        CONDA_ENV
    resources:
        **budget(EVALUATION["draws"]),
    params:
        draws=EVALUATION["draws"],
        seed=config["seed"],
    script:
        "../scripts/evaluate_study.py"


FITTED = {
    "planted": expand(rules.evaluate_planted.output.scores, kind=EVALUATION["kinds"]),
    "real": expand(rules.evaluate_real.output.scores, name=[*EVALUATION["sets"], *OUTSIDE]),
}


rule evaluation_tables:
    input:
        **FITTED,
        switched=expand(rules.evaluate_part.output.scores, part=EVALUATION["parts"]),
        built=expand(rules.evaluate_study.output.scores, study=EVALUATION["studies"]),
        constants=WORKFLOW / "evaluation/constants.csv",
        code=[RENDERED, *FITTING_CODE, *TABLE_CODE],
    output:
        tables=expand(
            f"{EVALUATED}/tables/{{name}}.tex",
            name=["planted", "real", "sets", "parts", "studies", "constants", "numbers"],
        ),
        summary=f"{EVALUATED}/summary.md",
    log:
        f"{OUT}/logs/evaluation_tables.log",
    conda:
        CONDA_ENV
    script:
        "../scripts/evaluation_tables.py"


rule peer_numbers:
    """Define the numbers of the comparison with other tools as LaTeX macros."""
    input:
        recovery=rules.recovery_scores.output.metrics,
        independent=rules.independent_scores.output.metrics,
        joint=expand(rules.fit_jointly.output.scores, method=JOINT["methods"]),
        scales=rules.find_scales.output.scores,
        code=RENDERING,
    output:
        numbers=f"{EVALUATED}/tables/peers.tex",
    log:
        f"{OUT}/logs/peer_numbers.log",
    conda:
        CONDA_ENV
    params:
        settings={key: config[key] for key in ["recovery", "independent", "joint", "scales"]},
    script:
        "../scripts/peer_numbers.py"


rule method:
    input:
        source=files(ROOT / "manuscript", "*"),
        tables=[
            *rules.evaluation_tables.output.tables,
            *rules.rival_tables.output.tables,
            *rules.peer_numbers.output,
        ],
        figures=[rules.rival_tables.output.figure, *rules.calibration_figure.output],
        code=code(),
    output:
        pdf=report(f"{EVALUATED}/method.pdf", caption="../report/method.rst", category="Manuscript"),
    log:
        f"{OUT}/logs/method.log",
    conda:
        CONDA_ENV
    params:
        main="method",
        typesetter=config["typesetter"],
    script:
        "../../common/scripts/typeset.py"


rule evaluation:
    input:
        rules.method.output,
        rules.evaluation_tables.output.summary,
        rules.rival_tables.output.summary,
