rule tutorial:
    input:
        source=str(WORKFLOW / "notebooks/tutorial.ipynb"),
        code=code("notebooks", "lvggm.model_file", "lvggm.comparison"),
    output:
        executed=f"{OUT}/notebooks/tutorial.ipynb",
    log:
        f"{OUT}/logs/tutorial.log",
    conda:
        CONDA_ENV
    params:
        call="notebooks.execute",
    script:
        CALL


rule explore:
    input:
        source=str(WORKFLOW / "notebooks/metrics.ipynb"),
        metrics=rules.aggregate.output.metrics,
        code=code("notebooks"),
    output:
        executed=f"{OUT}/notebooks/metrics.ipynb",
    log:
        f"{OUT}/logs/explore.log",
    conda:
        CONDA_ENV
    params:
        call="notebooks.execute",
    script:
        CALL
