# The default fit beside the model selection of other Python packages.

RECOVERY, INDEPENDENT = config["recovery"], config["independent"]
JOINT = config["joint"]


rule recover:
    """Let one tool choose a model for every planted network of one kind."""
    input:
        code=FITTING_CODE,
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
        seed=config["seed"],
    script:
        "../scripts/recover.py"


rule recovery_scores:
    input:
        scores=expand(
            rules.recover.output.scores, selector=RECOVERY["selectors"], graph=RECOVERY["graphs"]
        ),
        code=code(),
    output:
        metrics=f"{OUT}/scores/recovery.csv",
    log:
        f"{OUT}/logs/recovery_scores.log",
    conda:
        CONDA_ENV
    script:
        "../../common/scripts/concatenate.py"


rule fit_independent:
    """Let one tool choose a model for data with nothing in it."""
    input:
        code=FITTING_CODE,
    output:
        scores=f"{OUT}/scores/independent/{{selector}}.csv",
    log:
        f"{OUT}/logs/fit_independent_{{selector}}.log",
    conda:
        CONDA_ENV
    resources:
        **budget(
            len(INDEPENDENT["kinds"])
            * max(INDEPENDENT["draws"] / 5, 10 * INDEPENDENT["peer_draws"])
        ),
    params:
        kinds=INDEPENDENT["kinds"],
        draws=lambda wildcards: INDEPENDENT[
            "draws" if wildcards.selector == "lvggm" else "peer_draws"
        ],
        seed=config["seed"],
    script:
        "../scripts/fit_independent.py"


rule independent_scores:
    input:
        scores=expand(rules.fit_independent.output.scores, selector=RECOVERY["selectors"]),
        code=code(),
    output:
        metrics=f"{OUT}/scores/independent.csv",
    log:
        f"{OUT}/logs/independent_scores.log",
    conda:
        CONDA_ENV
    script:
        "../../common/scripts/concatenate.py"


rule fit_jointly:
    """Fit groups that share most of their edges, by one method."""
    input:
        code=FITTING_CODE,
    output:
        scores=f"{OUT}/scores/joint/{{method}}.csv",
    log:
        f"{OUT}/logs/fit_jointly_{{method}}.log",
    conda:
        CONDA_ENV
    resources:
        **budget(max(JOINT["trials"], 30 * JOINT["peer_trials"])),
    params:
        settings={key: JOINT[key] for key in ["size", "groups", "samples"]},
        trials=lambda wildcards: JOINT["peer_trials" if wildcards.method == "gglasso" else "trials"],
        seed=config["seed"],
    script:
        "../scripts/fit_jointly.py"


rule find_scales:
    """Let each method look for the scales of a real questionnaire."""
    input:
        code=FITTING_CODE,
    output:
        scores=f"{OUT}/scores/scales.csv",
    log:
        f"{OUT}/logs/find_scales.log",
    conda:
        CONDA_ENV
    resources:
        **budget(len(config["scales"]["samples"]) * config["scales"]["trials"]),
    params:
        **config["scales"],
        seed=config["seed"],
    script:
        "../scripts/find_scales.py"


rule calibration_figure:
    input:
        recovery=rules.recovery_scores.output.metrics,
        independent=rules.independent_scores.output.metrics,
        code=RENDERING,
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
    script:
        "../scripts/calibration_figure.py"
