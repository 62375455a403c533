rule tutorial:
    input:
        source=str(WORKFLOW / "notebooks/tutorial.ipynb"),
        code=replication("notebooks") + estimator_code() + library("stability", "model_file"),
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
