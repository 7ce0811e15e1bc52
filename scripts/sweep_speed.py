"""What planning and isolation cost, as ratios of times taken in turns.

    python -m scripts.sweep_speed [PYTHON]

With PYTHON, the interpreter of another installation, it also compares the cost of a job.
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

TURNS = 3
KARATE = """
import networkx as nx
import numpy as np
import sfm_bench

def it(rng, *, field):
    tails, heads = np.array(nx.karate_club_graph().edges).T
    return sfm_bench.Cut(34, tails, heads, np.ones(len(tails)), field * rng.normal(size=34))
"""
SWEEPS = {
    "a solver's option": ["solver.samples=range(1,1001)"],
    "a problem's option": ["problem=logdet", "problem.n=range(10,1010)"],
    "groups": [
        "problem=clustering,logdet,graph_cut,iwata,coverage",
        "solver=glob(zo_*)",
        "extension=exact,stochastic",
        "draw=range(25)",
    ],
    "interpolations": ["solver.samples=range(1,1001)", "out=r/${now:%H%M}/${solver.samples}"],
    "a problem that imports networkx": ["problem=karate", "problem.field=range(1,1001)"],
}
JOBS = """
import sys, tempfile, time
from sfm_bench.{room}.plan import make_plan
from sfm_bench.{room}.sweep import carry_out
for count in (2, 40):  # the first starts whatever has to start
    words = ["problem=" + sys.argv[1], "budget.iterations=1", f"draw=range({{count}})"]
    plan = make_plan([*words, "out=" + tempfile.mkdtemp(dir=".")], ".", "")
    start = time.perf_counter()
    carry_out(plan, quiet=True)
print((time.perf_counter() - start) / count)
"""


def planning(folder: Path, words: Sequence[str]) -> float:
    command = [sys.executable, "-m", "sfm_bench", "run", "-m", "--dry-run", "-cd", ".", *words]
    start = time.perf_counter()
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - start


def job(folder: Path, python: str, problem: str) -> float:
    probe = subprocess.run(
        [python, "-c", "import sfm_bench.sweeps"], cwd=folder, capture_output=True
    )
    script = JOBS.format(room="cli" if probe.returncode else "sweeps")
    return float(subprocess.check_output([python, "-c", script, problem], cwd=folder))


def main(folder: Path, other: str | None) -> None:
    (folder / "problem").mkdir()
    (folder / "problem/karate.yaml").write_text("_target_: karate.it\nfield: 1\n")
    (folder / "karate.py").write_text(KARATE)
    for name, words in SWEEPS.items():
        single = [word for word in words if not any(mark in word for mark in "(,$")]
        turns = [(planning(folder, single), planning(folder, words)) for _ in range(TURNS)]
        one, many = map(min, zip(*turns, strict=True))
        print(f"planning, {name}: 1 job {one:.2f} s, 1,000 {many:.2f} s, {many / one:.2f} times")
    for problem in ("iwata", "karate") if other else ():
        pair = sys.executable, str(other)
        times = [[job(folder, python, problem) for python in pair] for _ in range(TURNS)]
        ours, theirs = map(min, zip(*times, strict=True))
        print(f"a job on {problem}: {1e3 * ours:.1f} ms, and {1e3 * theirs:.1f} ms in the other")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), sys.argv[1] if sys.argv[1:] else None)
