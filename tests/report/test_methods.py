"""The methods paragraph names each step that a table went through, and no other."""

import html
import re

import numpy as np
import pandas as pd
import pytest

import recorded
from lvggm.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize(
    ("flags", "said", "unsaid"),
    [
        (
            "",
            [
                "to 120 samples of 12",
                "2 duplicate samples",
                "likelihood ratio",
                "Louvain",
                "stress majorisation",
            ],
            ["left out", ".pdf", "t-SNE", "decoys", "groups", "Fisher"],
        ),
        ("--transform log", ["1 was added", "Poisson counts"], ["ranks", "depth"]),
        ("--transform clr --top 8", ["Of 12 variables, the 8", "total was treated as unknown"], []),
        (
            "--group site --transform rank",
            ["adjusted for site", "2 groups of site", "strata", "p = "],
            ["for group"],
        ),
        (
            "--subject who --time row --margins gaussian",
            ["previous sample", "lagged effects passed"],
            ["latent"],
        ),
        ("--subject who --between", ["to 16 subjects' means", "between subjects"], ["within"]),
        ("--where site=x --drop v3", ["site=x", "on request (1)", "of 11 variables"], []),
        (
            "--missing 0 --censored --transform log",
            ["detection limit", "censored at a limit"],
            ["at random"],
        ),
        (
            "--missing 0 --rank 1 --skip-rule censored_blanks",
            ["missing at random", "1, was set"],
            ["parallel analysis", "varimax"],
        ),
        ("--alpha 0.2 --rank 0", ["l1 penalty of 0.2", "to 122 samples"], ["q-value", "duplicate"]),
    ],
)
def test_the_methods_say_what_was_done(tmp_path, flags, said, unsaid):
    _, values, rng = recorded.planted(12, 1, 120, 0)
    table = (
        pd.DataFrame(rng.poisson(np.exp(2.5 * values + 2)))
        .add_prefix("v")
        .iloc[[*range(120), 0, 1]]
    )
    table.assign(site=list("xy") * 61, who=[f"p{k // 8}" for k in range(122)]).to_csv(
        tmp_path / "data.csv", index=False
    )
    assert main(["fit", str(tmp_path / "data.csv"), "--out", str(tmp_path), *flags.split()]) == 0
    page = html.unescape((tmp_path / "report.html").read_text())
    text = re.search('id="methods">(.*?)</p>', page)[1]
    assert all(f"<li>{cited}. " in page for cited in re.findall(r"\(([^()]+ \d{4})\)", text))
    assert (
        [one for one in said if one not in text] == [] == [one for one in unsaid if one in text]
    ), text
