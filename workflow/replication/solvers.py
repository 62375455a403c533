"""The solvers that the config can name."""

from typing import Any, NamedTuple


class Solver(NamedTuple):
    """`recipe` holds arguments of `fit_low_rank`, or names a module of `baselines`."""

    label: str
    recipe: dict[str, Any]

    @property
    def is_baseline(self) -> bool:
        return "baseline" in self.recipe

    @property
    def has_fixed_step(self) -> bool:
        """It gets, for each problem, the step that the paper's iteration counts imply."""
        return "step" in self.recipe

    @property
    def shows_iterates(self) -> bool:
        return self.recipe.get("method", self.recipe.get("baseline")) not in ("spectral", "sdp")

    @property
    def is_small_only(self) -> bool:
        """It runs only up to `sdp_max_size` variables."""
        return self.recipe.get("baseline") == "sdp"

    @property
    def module(self) -> str:
        """The module that is loaded by name when the solver runs."""
        if self.is_baseline:
            return f"lvggm.baselines.{self.recipe['baseline']}"
        return f"lvggm.solvers.low_rank.{self.recipe['method'].partition('-')[0]}"


_PRINTED_SMALL = {"mended": False, "step": None}
# The others would cover these curves, so they run only at the ratios of the tables.
DRAWN = ["ep", "ap1", "admm", "spectral", "shrunk"]

SOLVERS = {
    "ep": Solver("EP-LVM", {"method": "ep"}),
    "ap1": Solver("AP-LVM(1)", {"method": "ap", "mended": False}),
    "ap1-mended": Solver("AP-LVM(1) mended", {"method": "ap"}),
    "ap2": Solver("AP-LVM(2)", {"method": "ap-lanczos", "mended": False}),
    "ap2-mended": Solver("AP-LVM(2) mended", {"method": "ap-lanczos"}),
    "ap-span": Solver("AP-LVM over a span", {"method": "span"}),
    "ep-small": Solver("EP-LVM, small step", {"method": "ep", "step": None}),
    "ap1-small": Solver("AP-LVM(1), small step", {"method": "ap", **_PRINTED_SMALL}),
    "ap2-small": Solver("AP-LVM(2), small step", {"method": "ap-lanczos", **_PRINTED_SMALL}),
    "svp": Solver("SVP", {"method": "svp"}),
    "factored": Solver("Factored", {"method": "factored"}),
    "quic-dirty": Solver("QUIC & DIRTY", {"baseline": "quic_dirty"}),
    "admm": Solver("ADMM", {"baseline": "admm"}),
    "sdp": Solver("SDP", {"baseline": "sdp"}),
    "spectral": Solver("Spectral", {"method": "spectral"}),
    "shrunk": Solver("Shrunk spectral", {"method": "spectral", "shrink": True}),
}
