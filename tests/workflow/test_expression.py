"""The real data is read rightly in each of its forms, and is named by what it is."""

import numpy as np
import pandas as pd
import pytest
import scipy.io

from paper import expression
from paper.scripts.real_covariance import covariance_of

GENES = np.random.default_rng(0).normal(size=(60, 9)).round(4) * np.arange(1, 61)[:, None]
GENES[59, 2] = np.nan
MEASURES = ["Log10(Intensity)", "Log10(ratio)", "Log10(ratio) error", "P-value"]


def original(genes, measures=MEASURES):
    """Four header lines, and then several measures for each experiment."""
    count, width = genes.shape[1], len(measures)
    titles = [
        cell for k in range(count) for cell in [f"low concentration {k}", *[""] * (width - 1)]
    ]
    rows = [["Compendium", *[""] * (len(titles) + 1)], [""] * (len(titles) + 2)]
    rows += [["", "", *titles], ["Systematic Name", "Name", *measures * count]]
    for number, ratios in enumerate(genes):
        cells = [one if name == MEASURES[1] else 0.5 for one in ratios for name in measures]
        rows.append([f"Y{number}", "", *cells])
    return rows


def write(rows, path):
    path.write_text("".join("\t".join(map(str, row)) + "\r\n" for row in rows))
    return path


@pytest.mark.parametrize("form", ["mat", "pcl", "csv", "txt"])
def test_each_form(form, tmp_path):
    path = tmp_path / f"Rosetta.{form}"
    if form == "mat":
        scipy.io.savemat(path, {"Gene": GENES})
    elif form == "csv":
        pd.DataFrame(GENES).to_csv(path, header=False, index=False)
    elif form == "pcl":
        head = [["YORF", "NAME", "GWEIGHT", *"abcdefghi"], ["EWEIGHT", "", "", *[1] * 9]]
        write(head + [[f"Y{i}", f"gene {i}", 1, *row] for i, row in enumerate(GENES)], path)
    else:
        write(original(GENES), path)
    name, n_samples, matrix = covariance_of([str(path)], 2)
    assert (name, n_samples) == (path.name, 9)
    filled = np.nan_to_num(GENES)
    np.testing.assert_allclose(matrix, np.cov(filled[np.argsort(-filled.var(axis=1))[:2]]))


def test_workbooks_with_three_measures_are_put_side_by_side(tmp_path):
    paths = [tmp_path / "first.xlsx", tmp_path / "second.xlsx"]
    for path, part in zip(paths, np.hsplit(GENES, [4]), strict=True):
        rows = original(part, [*MEASURES[:2], MEASURES[3]])
        pd.DataFrame(rows).to_excel(path, header=False, index=False)
    np.testing.assert_allclose(expression.read(paths)[1], GENES.T)


def test_only_a_table_of_its_size_is_called_rosetta(tmp_path):
    scipy.io.savemat(path := tmp_path / "x.mat", {"Gene": np.ones((6316, 301))})
    assert expression.read([path])[0] == "Rosetta"


def test_measures_without_their_names_are_refused(tmp_path):
    with pytest.raises(ValueError, match="27 of its 36 columns have one sign"):
        expression.read([write(original(GENES)[4:], tmp_path / "data.txt")])
