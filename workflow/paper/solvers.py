"""The solvers that the config can name. `paper/running.py` carries out their recipes."""

from typing import Any, NamedTuple

PUBLISHED_BETA = 0.001  # The paper does not give it. `scripts/penalty.py` infers it.


class Solver(NamedTuple):
    """`stops` are the ways in which its runs end, each with a row in the tables: by the "paper"'s
    rule, at "convergence", or after a fixed number of "iterations". If it `is_drawn`, the first of
    them gives its curve in figures (a) and (b). `module` is its own file in lvggm.
    """

    label: str
    recipe: dict[str, Any]
    module: str = ""
    stops: tuple[str, ...] = ("convergence",)
    is_drawn: bool = False


BOTH_RULES, _FIXED = ("paper", "convergence"), ("iterations",)


def _method(label: str, method: str, recipe: dict[str, Any] | None = None, **more: Any) -> Solver:
    """The recipe holds arguments of `lvggm.fit_low_rank`."""
    module = f"solvers/low_rank/{method.partition('-')[0]}.py"
    return Solver(label, {"method": method, **(recipe or {})}, module, **more)


def _convex(label: str, module: str, beta: float | None = None, **more: Any) -> Solver:
    """Without a `beta`, it gets each problem's penalty of least error."""
    return Solver(label, {"baseline": module, "beta": beta}, f"baselines/{module}.py", **more)


def _as_run(label: str, name: str, few_steps: int) -> Solver:
    """Small steps follow one path. A large problem goes along it in a few larger ones."""
    recipe = {"as_run": name, "iterations": few_steps}
    return Solver(label, recipe, "solvers/low_rank/ap.py", _FIXED, is_drawn=True)


_PRINTED, _TUNED = {"mended": False}, {"tuned_steps": 5}
SOLVERS = {
    # The paper's own runs, as we reconstruct them.
    "ep-small": _as_run("EP-LVM", "ep", 10),
    "ap1-small": _as_run("AP-LVM(1)", "ap1", 40),
    "ap2-small": _as_run("AP-LVM(2)", "ap2", 10),
    "admm-fixed": _convex("ADMM", "admm", PUBLISHED_BETA, is_drawn=True),
    "sdp-fixed": _convex("SDP", "sdp", PUBLISHED_BETA, is_drawn=True),
    # Its algorithms as printed, with the fixed step of least error.
    "ep-tuned": _method("EP-LVM, best step", "ep", _TUNED, stops=_FIXED, is_drawn=True),
    "ap1-tuned": _method(
        "AP-LVM(1), best step", "ap", _PRINTED | _TUNED, stops=_FIXED, is_drawn=True
    ),
    # The same with steps that adapt, and the other methods.
    "ep": _method("EP-LVM", "ep", stops=BOTH_RULES, is_drawn=True),
    "ap1": _method("AP-LVM(1)", "ap", _PRINTED, stops=BOTH_RULES),
    "ap2": _method("AP-LVM(2)", "ap-lanczos", _PRINTED, stops=BOTH_RULES),
    "ap1-mended": _method("AP-LVM(1) mended", "ap"),
    "ap2-mended": _method("AP-LVM(2) mended", "ap-lanczos"),
    "ap-span": _method("AP-LVM over a span", "span"),
    "svp": _method("SVP", "svp"),
    "factored": _method("Factored", "factored"),
    "quic-dirty": _convex("QUIC & DIRTY", "quic_dirty"),
    "admm": _convex("ADMM", "admm", is_drawn=True),
    "sdp": _convex("SDP", "sdp"),
    "spectral": _method("Closed form", "spectral", is_drawn=True),
    "shrunk": _method("Shrunk closed form", "spectral", {"shrink": True}, is_drawn=True),
}

# Which of ours stands for each row of the paper's tables: to repeat its numbers, and at its best.
REPEATED = {"ep": "ep-small", "ap1": "ap1-small", "ap2": "ap2-small"}
REPEATED |= {"admm": "admm-fixed", "sdp": "sdp-fixed"}
BEST = {"ep": "ep-tuned", "ap1": "ap1-tuned", "admm": "admm", "sdp": "sdp"}
