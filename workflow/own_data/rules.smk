rule fit_dataset:
    """Run the code of `lvggm fit` on one of the config's data sets."""
    input:
        files=lambda wildcards: DATASET_FILES[wildcards.name],
        code=code() + LIBRARY + library("report/*.html", "report/*.js", "report/*.svg"),
    output:
        folder=directory(f"{OUT}/datasets/{{name}}"),
    log:
        f"{OUT}/logs/dataset_{{name}}.log",
    conda:
        CONDA_ENV
    threads: config["threads"]
    resources:
        **footprint(dataset_size, 25, 3),
    params:
        entry=lambda wildcards: DATASETS[wildcards.name],
    script:
        "scripts/fit_dataset.py"


rule datasets:
    """Fit the config's data sets, and nothing of the paper."""
    input:
        expand(rules.fit_dataset.output.folder, name=DATASETS),


rule tutorial:
    """Run the library's tutorial. The log is the notebook with its outputs."""
    input:
        code=LIBRARY,
    output:
        touch(f"{OUT}/logs/tutorial.done"),
    log:
        notebook=f"{OUT}/notebooks/tutorial.ipynb",
    conda:
        CONDA_ENV
    notebook:
        "../notebooks/tutorial.ipynb"
