"""Try each command and the asv helper once, at the smallest size, in an empty folder.

    python scripts/every_command.py

`scripts/versions_test.sh lowest commands` runs this with the oldest libraries that we allow.
"""

import contextlib
import io
import pkgutil
import shlex
import sys
import tempfile
import time
from pathlib import Path

from sfm_bench import cli, tracking
from sfm_bench.cli.main import main
from sfm_bench.git import git

TINY = "--config-dir conf problem=clustering problem.n=16 budget.chains=20"
COMMANDS = (
    "init .",
    "list --config-dir conf",
    "check --config-dir conf solver=mine",
    "solve problem=graph_cut problem.n=12 --out chosen.csv",
    f"run -m {TINY} solver=mine,cma_es,cutting_plane seeds=2 isolate=false",
    "report results --out report",
    "export results --out tables --solutions",
    "compare results results",
    "gate . . -cd conf solver=mine problem=iwata problem.n=8 budget.chains=9 --max-seeds 2",
    "paper --only nothing --out paper",  # refused once it is loaded: a rerun takes minutes
)


def try_all() -> None:
    modules = {module.name for module in pkgutil.iter_modules(cli.__path__)}
    untried = {name for name in modules if name.endswith("_command")}
    if untried := untried - {f"{line.split()[0]}_command" for line in COMMANDS}:
        sys.exit(f"error: this script does not try {', '.join(sorted(untried))}")
    for line in COMMANDS:
        began = time.monotonic()
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            code = main(shlex.split(line))
        if code != (2 if line.startswith("paper") else 0):
            sys.exit(f"{printed.getvalue()}error: sfm-bench {line} exited with {code}")
        print(f"{time.monotonic() - began:5.1f} s  sfm-bench {line}", flush=True)
        git(Path.cwd(), "add", "--all")
    if not tracking.Case("mine", "iwata", "budget.chains=5", config_dir="conf").run()["queries"]:
        sys.exit("error: a tracked case made no query")
    print("every command works")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        try_all()
