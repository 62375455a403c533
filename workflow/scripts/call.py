"""Every rule's script: call the function of `replication` that the rule's `call` names."""

import os
import sys
from importlib.util import find_spec
from pathlib import Path

sys.path.insert(0, str(Path(snakemake.scriptdir).parent))
# A conda environment holds only the pins, so the package comes from the clone, for notebooks too.
if find_spec("lvggm") is None:
    source = str(Path(snakemake.scriptdir).parents[1] / "src")
    sys.path.append(source)
    os.environ["PYTHONPATH"] = source

from replication.job import run

run(snakemake)
