# The config, and what the rules of every part share.

import os
import shlex
import sys
from pathlib import Path
from tempfile import mkdtemp

from snakemake.utils import validate


def checked_out(folder):
    """Return the path of this file's `folder`, whichever Snakefile included it.

    A workflow that is deployed from a git repository has none, so its commit is unpacked: the jobs
    import the package and each other's modules.
    """
    if not hasattr(folder, "ref"):
        return Path(str(folder)).resolve()
    from git import Repo  # Importing it fails where git is not installed.

    repository = folder.hosted_repo.repo if hasattr(folder, "repo") else Repo(folder.repo_path)
    commit = repository.commit(folder.ref).hexsha
    if not (root := Path(".snakemake/lvggm", commit).resolve()).exists():
        root.parent.mkdir(parents=True, exist_ok=True)
        partial = Path(mkdtemp(dir=root.parent))
        Repo.clone_from(repository.git_dir, partial, no_checkout=True).git.checkout(commit)
        partial.rename(root)
    return root / folder.path


WORKFLOW = checked_out(workflow.current_basedir).parent
ROOT = WORKFLOW.parent

# Rules and scripts import from the folders of the workflow, and lvggm from this clone.
sys.path.insert(0, str(WORKFLOW))
IMPORT_PATH = os.pathsep.join([str(WORKFLOW), str(ROOT / "src")])
os.environ.update(PYTHONPATH=IMPORT_PATH)
if os.name == "posix":  # Snakemake clears that variable for a job in a conda environment.
    shell.prefix(f"set -euo pipefail; export PYTHONPATH={shlex.quote(IMPORT_PATH)}; ")

from common.settings import existing, listed, with_numbers


configfile: ROOT / "config/config.yaml"


config.update(with_numbers(config))
validate(config, "../schemas/config.schema.yaml")

OUT = config["results"].rstrip("/")
CONDA_ENV = str(WORKFLOW / "envs/lvggm.yaml")
# Snakemake cuts this down to --cores. With `workflow.cores`, --report would need that flag too.
EVERY_CORE = 4096


wildcard_constraints:
    size=r"\d+",
    ratio=r"\d+",
    solver=r"[\w-]+",


def files(folder, *patterns):
    return [str(path) for pattern in patterns for path in sorted(folder.glob(pattern))]


def library(*patterns):
    """Snakemake watches a rule's script, but not what it imports. So rules list that as inputs."""
    return files(ROOT / "src/lvggm", *patterns)


def code(*patterns):
    """The same for the workflow's own modules. Every script imports `common.job`."""
    return files(WORKFLOW, "common/job.py", *patterns)


LIBRARY = library("**/*.py")
NUMERICS = library("__init__.py", "simulate.py", "solvers/*.py", "linalg/*.py")
RENDERING = code("common/latex.py", "common/style.py", "common/trends.py")


def footprint(size, matrices, minutes, power=3):
    """Ask a cluster for so many p×p matrices, and so many minutes at p = 1000; more on a retry.

    `size` is p, or a function of the wildcards that returns it.
    """

    def thousands(wildcards):
        return (size(wildcards) if callable(size) else size) / 1000

    return {
        "mem_mb": lambda wildcards, attempt: int(
            attempt * (1500 + 8 * matrices * thousands(wildcards) ** (power - 1))
        ),
        "runtime": lambda wildcards, attempt: int(
            attempt * (10 + minutes * thousands(wildcards) ** power)
        ),
    }


def wildcard_size(wildcards):
    return int(wildcards.size)
