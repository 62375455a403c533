# The default fit beside the packages that its users would run instead.


rule rival_problems:
    input:
        files=lambda wildcards: sum(OUTSIDE.values(), []) if wildcards.task == "modules" else [],
        code=PROBLEM_CODE,
    output:
        folder=directory(f"{COMPARED}/problems/{{task}}"),
    log:
        f"{OUT}/logs/rival_problems_{{task}}.log",
    conda:
        CONDA_ENV
    resources:
        **budget(1),
    params:
        settings={key: RIVALS[key] for key in ["kinds", "draws"]}
        | {key: EVALUATION[key] for key in ["sets", "transforms"]},
        outside=lambda wildcards: OUTSIDE if wildcards.task == "modules" else {},
        seed=config["seed"],
    script:
        "../scripts/rival_problems.py"


rule answer_in_python:
    input:
        problems=rules.rival_problems.output.folder,
        code=code("evaluation/rivals/answers.py", "common/clock.py") + PROBLEM_CODE,
    output:
        folder=directory(f"{COMPARED}/answers/{{task}}/{{tool}}"),
    log:
        f"{OUT}/logs/answer_{{task}}_{{tool}}.log",
    wildcard_constraints:
        tool="|".join(name for name, one in TOOLS.items() if one.package is None),
    priority: 1  # They are the longest jobs, and should not be the last.
    conda:
        CONDA_ENV
    resources:
        **rival_minutes(),
    params:
        time_limit=RIVALS["time_limit"],
    script:
        "../scripts/answer_in_python.py"


rule answer_in_r:
    input:
        problems=rules.rival_problems.output.folder,
    output:
        folder=directory(f"{COMPARED}/answers/{{task}}/{{tool}}"),
    log:
        f"{OUT}/logs/answer_{{task}}_{{tool}}.log",
    wildcard_constraints:
        tool="|".join(name for name, one in TOOLS.items() if one.package),
    conda:
        lambda wildcards: R_ENV if TOOLS[wildcards.tool].in_conda else None
    resources:
        **rival_minutes(),
    params:
        package=lambda wildcards: TOOLS[wildcards.tool].package,
        time_limit=RIVALS["time_limit"],
        seed=config["seed"],
    script:
        "../scripts/answer_in_r.R"


rule score_rivals:
    input:
        problems=expand(rules.rival_problems.output.folder, task=TASKS),
        answers=answers_to_score,
        code=code("evaluation/rivals/scoring.py") + PROBLEM_CODE,
    output:
        scores=f"{EVALUATED}/scores/rivals.csv",
    log:
        f"{OUT}/logs/score_rivals.log",
    conda:
        CONDA_ENV
    resources:
        **budget(2),
    script:
        "../scripts/score_rivals.py"


rule rival_tables:
    input:
        scores=rules.score_rivals.output.scores,
        code=code("evaluation/rivals/summary.py", "evaluation/rivals/tools.py") + TABLE_CODE,
    output:
        tables=expand(
            f"{EVALUATED}/tables/{{name}}.tex",
            name=["rivals", "rivals_planted", "rivals_real", "rivals_modules", "rivals_numbers"],
        ),
        summary=f"{EVALUATED}/rivals.md",
        figure=report(
            f"{EVALUATED}/figures/rivals.pdf", caption="../report/rivals.rst", category="S unknown"
        ),
    log:
        f"{OUT}/logs/rival_tables.log",
    conda:
        CONDA_ENV
    params:
        time_limit=RIVALS["time_limit"],
    script:
        "../scripts/rival_tables.py"
