rule fit_dataset:
    """Run the code of `lvggm fit` on one of the config's data sets."""
    input:
        files=dataset_files,
        code=code("datasets"),
        page=[str(path) for path in sorted((ROOT / "src/lvggm/report").glob("*.[hjs]*"))],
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
        call="datasets.fit",
        blas_threads=config["threads"],
        entry=lambda wildcards: DATASETS[wildcards.name],
    script:
        CALL


rule datasets:
    """Fit the config's data sets, and nothing of the paper."""
    input:
        expand(rules.fit_dataset.output.folder, name=DATASETS),
