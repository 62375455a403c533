rule generate:
    """Draw the true model of every trial."""
    input:
        code=code("synthetic"),
    output:
        truths=f"{OUT}/data/truths_p{{size}}.pickle",
    log:
        f"{OUT}/logs/generate_p{{size}}.log",
    conda:
        CONDA_ENV
    resources:
        **footprint(wildcard_size, 10 + 3 * SYNTHETIC["trials"], 0.1 * SYNTHETIC["trials"]),
    params:
        call="synthetic.generate",
        seed=config["seed"],
        trials=max(SYNTHETIC["trials"], SYNTHETIC["curve_trials"]),
        rank_share=SYNTHETIC["rank_share"],
        density=SYNTHETIC["density"],
    script:
        CALL


rule expression:
    """Load Rosetta if the config gives its path, and NCI60 if not."""
    input:
        rosetta=REAL["rosetta"] or [],
        code=code("expression"),
    output:
        expression=f"{OUT}/data/expression.pickle",
    log:
        f"{OUT}/logs/expression.log",
    conda:
        CONDA_ENV
    params:
        call="expression.load",
    script:
        CALL
