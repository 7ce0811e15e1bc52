"""`python -m sfm_bench.tracking.launch SCRIPT ...` runs asv's script on the commit under test."""

import runpy
import sys

from sfm_bench.gate.revisions.imports import prefer
from sfm_bench.git import repository_of
from sfm_bench.tracking import places

if __name__ == "__main__":
    if environment := places.environment_folder():
        original = repository_of(places.working_folder())
        prefer(environment / "project", original, places.measured_folder())
    del sys.argv[0]
    runpy.run_path(sys.argv[0], run_name="__main__")
