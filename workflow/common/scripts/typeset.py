"""Typeset a paper with TeX, or from the same source with Pandoc and Typst."""

import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from common.job import logged


def manuscript(
    source: list[str],
    tables: list[str],
    figures: list[str],
    typesetter: str,
    pdf: Path,
    main: str = "manuscript",
) -> None:
    with TemporaryDirectory() as name:
        folder = Path(name)
        for paths, part in [(source, "."), (tables, "tables"), (figures, "figures")]:
            (folder / part).mkdir(exist_ok=True)
            for path in paths:
                shutil.copy(path, folder / part)
        (folder / f"{main}.tex").replace(folder / "manuscript.tex")
        if typesetter == "typst":
            _with_typst(folder)
        else:
            try:
                _with_tex(folder)
            except (FileNotFoundError, subprocess.CalledProcessError) as error:
                print(getattr(error, "stdout", error))
                if typesetter == "latex":
                    raise RuntimeError(
                        "TeX failed; see the log, or set typesetter: typst."
                    ) from error
                print("TeX is absent or incomplete, so Typst typesets the manuscript.")
                _with_typst(folder)
        shutil.copy(folder / "manuscript.pdf", pdf)


def _with_tex(folder: Path) -> None:
    tex = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "manuscript"]
    for command in [tex, ["bibtex", "manuscript"], tex, tex]:
        done = subprocess.run(
            command, cwd=folder, check=True, capture_output=True, text=True, errors="replace"
        )
    print(done.stdout)


def _with_typst(folder: Path) -> None:
    import pypandoc
    import typst

    command = [pypandoc.get_pandoc_path(), "pandoc.tex", "manuscript.tex", "-o", "manuscript.typ"]
    command += ["--lua-filter=typst.lua", "--citeproc", "--template=template.typ", "--wrap=none"]
    subprocess.run([*command, "--fail-if-warnings"], cwd=folder, check=True)
    typst.compile(folder / "manuscript.typ", folder / "manuscript.pdf", ignore_system_fonts=True)


if __name__ == "__main__":
    with logged(snakemake):
        manuscript(
            source=snakemake.input.source,
            tables=snakemake.input.tables,
            figures=snakemake.input.figures,
            typesetter=snakemake.params.typesetter,
            pdf=Path(snakemake.output.pdf),
            main=snakemake.params.main,
        )
