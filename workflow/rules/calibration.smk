RECOVERY, INDEPENDENT = config["recovery"], config["independent"]
JOINT = config["joint"]


rule recover:
    """Let one tool choose a model for every planted network of one kind."""
    input:
        code=code("calibration"),
    output:
        scores=f"{OUT}/scores/recovery/{{selector}}_{{graph}}.csv",
    log:
        f"{OUT}/logs/recover_{{selector}}_{{graph}}.log",
    conda:
        CONDA_ENV
    resources:
        **footprint(RECOVERY["size"], 1000, 5000),
    params:
        **{key: RECOVERY[key] for key in ["size", "ranks", "samples"]},
        trials=lambda wildcards: RECOVERY[
            "trials" if wildcards.selector == "lvggm" else "peer_trials"
        ],
        call="calibration.planted",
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


rule fit_independent:
    """Let one tool choose a model for data with nothing in it."""
    input:
        code=code("calibration"),
    output:
        scores=f"{OUT}/scores/independent/{{selector}}.csv",
    log:
        f"{OUT}/logs/fit_independent_{{selector}}.log",
    conda:
        CONDA_ENV
    params:
        call="calibration.independent",
        kinds=INDEPENDENT["kinds"],
        draws=lambda wildcards: INDEPENDENT[
            "draws" if wildcards.selector == "lvggm" else "peer_draws"
        ],
        seed=config["seed"],
    script:
        CALL


rule independent_scores:
    input:
        scores=expand(rules.fit_independent.output.scores, selector=RECOVERY["selectors"]),
        code=code("score"),
    output:
        metrics=f"{OUT}/scores/independent.csv",
    log:
        f"{OUT}/logs/independent_scores.log",
    conda:
        CONDA_ENV
    params:
        call="score.concatenate",
    script:
        CALL


rule fit_jointly:
    """Fit groups that share most of their edges, by one method."""
    input:
        code=code("joint"),
    output:
        scores=f"{OUT}/scores/joint/{{method}}.csv",
    log:
        f"{OUT}/logs/fit_jointly_{{method}}.log",
    conda:
        CONDA_ENV
    params:
        call="joint.measure",
        settings={key: JOINT[key] for key in ["size", "groups", "samples"]},
        trials=lambda wildcards: JOINT["peer_trials" if wildcards.method == "gglasso" else "trials"],
        seed=config["seed"],
    script:
        CALL


rule find_scales:
    """Let each method look for the scales of a real questionnaire."""
    input:
        code=code("scales"),
    output:
        scores=f"{OUT}/scores/scales.csv",
    log:
        f"{OUT}/logs/find_scales.log",
    conda:
        CONDA_ENV
    params:
        **config["scales"],
        call="scales.measure",
        seed=config["seed"],
    script:
        CALL
