BENCHMARK = config["benchmark"]
BENCHMARK_CASES = {
    "{data}_p{size}_a{alpha}_b{beta}".format(**case): case for case in BENCHMARK["cases"]
}
AUTOMATIC_CASES = {"{data}_p{size}".format(**case): case for case in BENCHMARK["automatic"]}
SUMMARY = str(WORKFLOW / "benchmark/summary.py")
TIMING_CODE = [path for path in code("benchmark/*.py") if path != SUMMARY] + FITTING_CODE
TIMING_CODE += code("common/clock.py", "common/genes.py", "common/machine.py", "paper/solvers.py")
SUMMARY_CODE = [SUMMARY, *TIMING_CODE, *RENDERING]


def benchmark_case(wildcards):
    return BENCHMARK_CASES[wildcards.label]


def rivals(wildcards):
    """Solvers without hidden variables race at rank 0, and the others elsewhere."""
    case = benchmark_case(wildcards)
    return [
        name
        for name in BENCHMARK["rivals"]
        if (name in ["sklearn", "huge", "glasso"]) == (case["beta"] is None)
        and case["size"] <= BENCHMARK["sdp_max_size" if name == "sdp" else "rivals_max_size"]
    ]
