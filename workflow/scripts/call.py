"""Every rule's script: call the function of `replication` that the rule's `call` names."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(snakemake.scriptdir).parent))

from replication.job import run

run(snakemake)
