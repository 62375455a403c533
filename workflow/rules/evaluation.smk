# The default fit, measured and stated: `snakemake evaluation`.

EVALUATION, EVALUATED = config["evaluation"], f"{OUT}/evaluation"
OUTSIDE = outside_sets(EVALUATION["folder"], EVALUATION["sets"])


rule evaluate_planted:
    input:
        code=code("evaluation.planted"),
    output:
        scores=f"{EVALUATED}/scores/planted/{{kind}}.csv",
    log:
        f"{OUT}/logs/evaluate_planted_{{kind}}.log",
    conda:
        CONDA_ENV
    params:
        call="evaluation.planted.measure",
        draws=EVALUATION["draws"],
        seed=config["seed"],
    script:
        CALL


rule evaluate_real:
    input:
        files=lambda wildcards: OUTSIDE.get(wildcards.name, []),
        code=code("evaluation.real"),
    output:
        scores=f"{EVALUATED}/scores/real/{{name}}.csv",
    log:
        f"{OUT}/logs/evaluate_real_{{name}}.log",
    conda:
        CONDA_ENV
    params:
        call="evaluation.real.measure",
        transform=lambda wildcards: EVALUATION["transforms"].get(wildcards.name),
        seed=config["seed"],
    script:
        CALL


rule evaluate_part:
    """Fit planted and real data without one part of the method."""
    input:
        code=code("evaluation.parts"),
    output:
        scores=f"{EVALUATED}/scores/parts/{{part}}.csv",
    log:
        f"{OUT}/logs/evaluate_part_{{part}}.log",
    conda:
        CONDA_ENV
    params:
        call="evaluation.parts.measure",
        names=EVALUATION["sets"],
        draws=EVALUATION["part_draws"],
        seed=config["seed"],
    script:
        CALL


rule evaluate_study:
    input:
        code=code("evaluation.studies"),
    output:
        scores=f"{EVALUATED}/scores/studies/{{study}}.csv",
    log:
        f"{OUT}/logs/evaluate_study_{{study}}.log",
    conda:
        CONDA_ENV
    params:
        call="evaluation.studies.measure",
        draws=EVALUATION["draws"],
        seed=config["seed"],
    script:
        CALL


FITTED = {
    "planted": expand(rules.evaluate_planted.output.scores, kind=EVALUATION["kinds"]),
    "real": expand(rules.evaluate_real.output.scores, name=[*EVALUATION["sets"], *OUTSIDE]),
}


rule evaluation_tables:
    input:
        **FITTED,
        switched=expand(rules.evaluate_part.output.scores, part=EVALUATION["parts"]),
        built=expand(rules.evaluate_study.output.scores, study=EVALUATION["studies"]),
        code=code("render.evaluation"),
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
    params:
        call="render.evaluation.write",
    script:
        CALL


rule evaluation_figure:
    input:
        **FITTED,
        code=code("render.evaluation"),
    output:
        figure=f"{EVALUATED}/figures/overview.pdf",
    log:
        f"{OUT}/logs/evaluation_figure.log",
    conda:
        CONDA_ENV
    params:
        call="render.evaluation.draw",
    script:
        CALL


rule peer_numbers:
    """Define the numbers of the comparison with other tools as LaTeX macros."""
    input:
        recovery=rules.recovery_scores.output.metrics,
        independent=rules.independent_scores.output.metrics,
        joint=expand(rules.fit_jointly.output.scores, method=JOINT["methods"]),
        scales=rules.find_scales.output.scores,
        code=code("render.peers"),
    output:
        numbers=f"{EVALUATED}/tables/peers.tex",
    log:
        f"{OUT}/logs/peer_numbers.log",
    conda:
        CONDA_ENV
    params:
        call="render.peers.write",
        settings={key: config[key] for key in ["recovery", "independent", "joint", "scales"]},
    script:
        CALL


rule method:
    input:
        source=manuscript_files(is_method=True),
        tables=[*rules.evaluation_tables.output.tables, *rules.peer_numbers.output],
        figures=[*rules.evaluation_figure.output, *rules.calibration_figure.output],
        code=code("typeset"),
    output:
        pdf=report(f"{EVALUATED}/method.pdf", caption="../report/method.rst", category="Manuscript"),
    log:
        f"{OUT}/logs/method.log",
    conda:
        CONDA_ENV
    params:
        call="typeset.manuscript",
        main="method",
        typesetter=config["typesetter"],
    script:
        CALL


rule evaluation:
    input:
        rules.method.output,
        rules.evaluation_tables.output.summary,
