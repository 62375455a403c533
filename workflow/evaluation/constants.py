"""The tuned constants of the default fit. Their values are read from the code."""

from typing import Any

from lvggm.inference.evidence import (
    fdr,
    mixture,
    ridge,
    scanning,
    statistic,
    strata,
    subjects,
    variance,
    weighing,
)
from lvggm.inference.model import completion, likelihood
from lvggm.inference.preparation import compositions, margins, serial
from lvggm.inference.selection import edges, effective, modules, rank, spectrum, stepwise, working

# Under each heading: the module, the name there, a macro for the text, what it is, and what more of
# it trades.
CONSTANTS: dict[str, list[tuple[Any, str, str, str, str]]] = {
    "Preparation": [
        (
            margins,
            "_TIED",
            "Tied",
            "Chance of a tie that makes levels",
            "Less EM; more bias from rounding",
        ),
        (
            margins,
            "_HEAP",
            "Heap",
            "Size of a heap at a limit",
            "Fewer chance limits; more missed ones",
        ),
        (
            margins,
            "_TWINS",
            "Twins",
            "Correlation of near-copies",
            "More latent variables; EM may creep",
        ),
        (
            compositions,
            "_SPARSE",
            "Zeros",
            "Share of zeros in reads",
            "Fewer false depths; more missed ones",
        ),
        (
            serial,
            "_FALSE_ALARMS",
            "Alarms",
            "Level of the serial test",
            "Fewer missed series; row order matters",
        ),
        (
            serial,
            "_MATERIAL",
            "Material",
            "Least autocorrelation",
            "Less filtering; more false edges",
        ),
        (working, "_FEW_MISSING", "Missing", "Missing share without EM", "Speed; weights shrink"),
        (
            completion,
            "_LEAST_OWN",
            "Own",
            "Least latent variance kept",
            "EM ends sooner; strong edges shrink",
        ),
    ],
    "The variance": [
        (
            variance,
            "_BEYOND_CHANCE",
            "Chance",
            "Standard errors before a correction",
            "Power; faint faults are missed",
        ),
        (
            variance,
            "_MOST_DISPERSION",
            "Dispersion",
            "Widest empirical null",
            "Safety; dense networks lose edges",
        ),
        (
            variance,
            "_NEARLY_EXACT",
            "Exact",
            "Information of an exact column",
            "Safety; less power",
        ),
        (
            subjects,
            "FEWEST",
            "Subjects",
            "Subjects that show a spread",
            "Narrower intervals; less cover",
        ),
        (
            subjects,
            "_BORROWED",
            "Borrowed",
            "Degrees of freedom borrowed",
            "Narrower intervals; less cover",
        ),
        (
            effective,
            "_REACH",
            "Reach",
            "Bound on the design effect",
            "Safety; dense networks lose edges",
        ),
        (effective, "_MATERIAL", "Effect", "Least design effect", "Power; more false edges"),
        (
            effective,
            "_UNEXPLAINED",
            "Unexplained",
            "Width left to the network",
            "Safety; dense networks lose edges",
        ),
        (
            effective,
            "_FEW_FACTORS",
            "FewFactors",
            "Factors fitted beforehand",
            "Fewer false effects; more missed ones",
        ),
    ],
    "The rank": [
        (
            spectrum,
            "_MARGIN",
            "Margin",
            "Margin on the noise's edge",
            "Fewer false factors; weak ones are missed",
        ),
        (
            spectrum,
            "_MISSED",
            "Missed",
            "Margin for blurred values",
            "The same, for levels and counts",
        ),
        (
            spectrum,
            "_BROAD",
            "Broad",
            "Variables under a clear factor",
            "Modules stay edges; a slower start",
        ),
        (
            rank,
            "_BEYOND",
            "Beyond",
            "Surcharge past Horn's count",
            "More edges; weak factors are missed",
        ),
        (
            rank,
            "_LOUD",
            "Loud",
            "Huber's bound on a sample",
            "Efficiency; an outlier can be a factor",
        ),
        (
            rank,
            "_ALIKE",
            "Alike",
            "Vuong statistic of a runner-up",
            "Fewer missed doubts; more warnings",
        ),
        (
            stepwise,
            "_NEAR",
            "Near",
            "Share of the best z that enters",
            "Fewer indirect links; more rounds",
        ),
        (
            stepwise,
            "SAMPLES_PER_TERM",
            "Term",
            "Samples for each entering edge",
            "Steadiness; more rounds",
        ),
        (
            stepwise,
            "_SETTLED",
            "Settled",
            "Share of edges still changing",
            "Speed; less steadiness",
        ),
        (
            fdr,
            "LONE",
            "Lone",
            "Share of the level for a lone edge",
            "A first edge comes sooner, in noise too",
        ),
    ],
    "The q-values": [
        (strata, "_LISTED", "Listed", "Stratified pairs for each variable", "Power; time"),
        (
            mixture,
            "_PRIOR_EDGES",
            "PriorEdges",
            "Prior count of edges",
            "A first edge comes sooner, in noise too",
        ),
        (
            mixture,
            "_POOLED_EDGES",
            "Pooled",
            "Edges lent to each stratum",
            "Steadiness; strata say less",
        ),
        (
            weighing,
            "_OWN_RATE",
            "OwnRate",
            "Own chance over the q-value",
            "More edges; the last are mostly false",
        ),
        (
            weighing,
            "_RIDGE_WEIGHTS",
            "Weights",
            "Weights of the ridge",
            "Steadiness; power where the model fits",
        ),
        (
            weighing,
            "MISFIT",
            "Misfit",
            "Misfit at which the ridge leads",
            "Truer q-values; less steadiness",
        ),
        (ridge, "_LEAST", "Ridge", "Least ridge", "Steadiness; more indirect links"),
        (ridge, "_MOST", "MostRidge", "Largest ridge", "The same, where p exceeds n"),
        (
            edges,
            "_ROUNDS",
            "Beside",
            "Refits under a leading ridge",
            "A count that forgets its start; time",
        ),
    ],
    "Modules": [
        (
            modules,
            "_LOOSE",
            "Loose",
            "q-value of a linking pair",
            "Larger modules; more chance links",
        ),
        (
            modules,
            "_BEYOND_CHANCE",
            "Loading",
            "Standard errors of a loading",
            "Fewer chance members; more left out",
        ),
        (
            modules,
            "_SMALLEST_COARSE",
            "Coarse",
            "Smallest coarse module",
            "Fewer modules; more left out",
        ),
    ],
    "Sizes at which the algorithm changes": [
        (
            likelihood,
            "MOST_VARIABLES",
            "Likelihood",
            "Refit by maximum likelihood",
            "Exactness; time",
        ),
        (completion, "FEW_VARIABLES", "Few", "Score tests", "Power; time"),
        (statistic, "_MOST_PARAMETERS", "Parameters", "Parameters of a score test", "Power; time"),
        (
            rank,
            "_FEW_VARIABLES",
            "Neighbours",
            "Neighbouring ranks are always tried",
            "A lower criterion; time",
        ),
        (scanning, "_MANY", "Many", "Every round scans all pairs", "Fewer missed pairs; time"),
    ],
}


def value(module: Any, name: str) -> str:
    found = getattr(module, name)
    return " and ".join(f"{one:g}" for one in (found if isinstance(found, tuple) else [found]))
