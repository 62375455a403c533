rule covariance:
    """Draw a sample covariance for every trial and ratio n/p."""
    input:
        truths=rules.generate.output.truths,
        code=code("synthetic"),
    output:
        cases=f"{OUT}/data/cases_p{{size}}.pickle",
    log:
        f"{OUT}/logs/covariance_p{{size}}.log",
    conda:
        CONDA_ENV
    resources:
        **footprint(wildcard_size, 10 + 4 * N_CASES, 0.05 * N_CASES),
    params:
        call="synthetic.estimate_covariances",
        seed=config["seed"],
        trials_at={
            **dict.fromkeys(SYNTHETIC["curve_ratios"], SYNTHETIC["curve_trials"]),
            **dict.fromkeys(SYNTHETIC["table_ratios"], SYNTHETIC["trials"]),
        },
    script:
        CALL


rule real_covariance:
    input:
        expression=rules.expression.output.expression,
        code=code("expression"),
    output:
        covariance=f"{OUT}/data/real_covariance.pickle",
    log:
        f"{OUT}/logs/real_covariance.log",
    conda:
        CONDA_ENV
    resources:
        **footprint(REAL["size"], 5, 0.1),
    params:
        call="expression.estimate_covariance",
        size=REAL["size"],
    script:
        CALL
