RECOVERY = config["recovery"]


rule recover:
    """Let one tool choose a model for every planted network of one kind."""
    input:
        code=code("recovery"),
    output:
        scores=f"{OUT}/scores/recovery/{{selector}}_{{graph}}.csv",
    log:
        f"{OUT}/logs/recover_{{selector}}_{{graph}}.log",
    conda:
        CONDA_ENV
    resources:
        **footprint(RECOVERY["size"], 1000, 5000),
    params:
        **{key: RECOVERY[key] for key in ["size", "ranks", "samples", "trials"]},
        call="recovery.measure",
        seed=config["seed"],
    script:
        CALL


rule recovery_scores:
    input:
        scores=expand(
            rules.recover.output.scores, selector=RECOVERY["selectors"], graph=RECOVERY["graphs"]
        ),
        code=code("score"),
    output:
        metrics=f"{OUT}/scores/recovery.csv",
    log:
        f"{OUT}/logs/recovery_scores.log",
    conda:
        CONDA_ENV
    params:
        call="score.concatenate",
    script:
        CALL
