"""Fits whose pages the tests read."""

import numpy as np
import pandas as pd
import pytest

import recorded
from lvggm.cli import main


def run(*arguments):
    assert main(list(map(str, arguments))) == 0


@pytest.fixture(scope="package")
def markup():
    return "</script><img src=x onerror=alert(1)>"


@pytest.fixture(scope="package")
def study(tmp_path_factory, markup):
    """Seventy variables in two groups, with traits, symbols, repeated rows and a sum."""
    folder = tmp_path_factory.mktemp("study")
    values = recorded.planted(70, 2, 500, 0)[1]
    values[300:, :9] = recorded.planted(70, 2, 200, 1)[1][:, :9]
    table = pd.DataFrame(values).add_prefix("v").rename("s{}".format)
    about = pd.DataFrame({"arm": np.repeat([0, 1], [300, 200]), "age": table.v30 + table.v31})
    symbols = [markup if k == 20 else f"G{k}" for k in range(70)]
    pathways = np.resize(["first", "NA", "third"], 70)
    pd.DataFrame({"own": symbols, "pathway": pathways}, table.columns).to_csv(folder / "genes.csv")
    table["total"] = table.v1 + table.v2 + table.v3
    table = pd.concat([table, table[5:8].rename("copy of {}".format)])
    pd.concat([about, about[5:8].rename("copy of {}".format)]).to_csv(folder / "about.csv")
    table.to_csv(folder / "data.csv")
    known = "--metadata", folder / "about.csv"
    flags = "--group", "arm", "--annotations", folder / "genes.csv", "--label", "own"
    run("fit", folder / "data.csv", "--out", folder, *known, *flags, "--drop", "s0")
    run("apply", folder, folder / "data.csv", "--out", folder / "new", *known)
    return folder


@pytest.fixture(scope="package")
def diary(tmp_path_factory):
    """Two tables of moods in time, with a self-check."""
    folder = tmp_path_factory.mktemp("diary")
    moods = ["happy", "sad", "angry", "calm", "tired", "anxious"]
    table = pd.DataFrame(np.random.default_rng(0).standard_normal((400, 6)), columns=moods)
    table["tired"] += 0.5 * table.happy.shift(fill_value=0)
    table["angry"] += 0.6 * table.sad
    for name, columns in [("one", moods[:3]), ("two", moods[3:])]:
        table[columns].rename("s{}".format).to_csv(folder / f"{name}.csv")
    flags = "--join", folder / "two.csv", "--time", "row", "--check"
    run("fit", folder / "one.csv", "--out", folder, *flags)
    return folder
