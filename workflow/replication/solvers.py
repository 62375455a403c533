"""The solvers that the config can name."""

from typing import Any, NamedTuple


class Solver(NamedTuple):
    """`recipe` holds arguments of `fit_low_rank`, or names a module of `lvggm.baselines`.

    `modules` are the library files whose change reruns this solver.
    """

    label: str
    recipe: dict[str, Any]
    modules: list[str]


_FIT = ["low_rank/fit"]
_PROJECTED = [*_FIT, "low_rank/step", "linalg/krylov"]
_AP = [*_PROJECTED, "low_rank/ap"]

SOLVERS = {
    "ep": Solver("EP-LVM", {"method": "ep"}, [*_PROJECTED, "low_rank/ep"]),
    "ap1": Solver("AP-LVM(1)", {"method": "ap", "mended": False}, _AP),
    "ap1-mended": Solver("AP-LVM(1) mended", {"method": "ap"}, _AP),
    "ap2": Solver("AP-LVM(2)", {"method": "ap-lanczos", "mended": False}, _AP),
    "ap2-mended": Solver("AP-LVM(2) mended", {"method": "ap-lanczos"}, _AP),
    "svp": Solver("SVP", {"method": "svp"}, [*_PROJECTED, "low_rank/svp"]),
    "factored": Solver("Factored", {"method": "factored"}, [*_PROJECTED, "low_rank/factored"]),
    "quic-dirty": Solver(
        "QUIC & DIRTY", {"baseline": "quic_dirty"}, ["baselines/problem", "baselines/quic_dirty"]
    ),
    "admm": Solver("ADMM", {"baseline": "admm"}, ["baselines/problem", "baselines/admm"]),
    "sdp": Solver("SDP", {"baseline": "sdp"}, ["baselines/problem", "baselines/sdp"]),
    "spectral": Solver("Spectral", {"method": "spectral"}, _FIT),
    "shrunk": Solver("Shrunk spectral", {"method": "spectral", "shrink": True}, _FIT),
}
