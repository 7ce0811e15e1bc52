"""`sfm-bench gate`, in repositories made for the purpose."""

import tempfile

import numpy as np
import pandas as pd
import psutil
import pytest
from repositories import git, repository, snapshot, write

from sfm_bench import BlackBox
from sfm_bench.gate.revisions import imports, stopwatch
from sfm_bench.gate.revisions.checkout import Checkout, new_data
from sfm_bench.gate.revisions.sequential import GateLimits, looks, schedule
from sfm_bench.gate.revisions.side import as_run, without
from sfm_bench.gate.verdict.pairs import Match
from sfm_bench.gate.verdict.text import headline
from sfm_bench.git import commit_of
from sfm_bench.oracles.meter import Budget, Meter
from sfm_bench.oracles.oracle import Environment
from sfm_bench.oracles.views import Extension
from sfm_bench.runs.driver import Driver
from sfm_bench.scoring.judge import Judge

SOLVER = """
import os
import numpy as np

def it(oracle, x, rng, waste=0, crash=False):
    while True:
        for _ in range(1 + waste * (oracle.n == 9)):
            g = oracle.subgradient(x)
        if crash:
            os._exit(3)
        x = np.clip(x - 0.02 * g, 0, 1)
        yield x
"""


def simulated(rise, spread, rng, limits, time=1.0):
    """The last look at pairs whose cost to a target has risen by `rise` in logarithms."""

    def runner(shift, seconds):
        def run(seed, core):
            row = {"seed": seed, "certified": True, "gap": 0.0, "scale": 1.0, "machine": "m"}
            hit = {"target": 1e-3, "queries": 1000 * np.exp(rng.normal(shift, spread))}
            return as_run({"run": row, "hits": [hit], "solver_seconds": seconds})

        return run

    job = pd.DataFrame({"settings": [{}]})
    runners = runner(0, 1.0), runner(rise, time)
    *_, last = looks(Match("p", "a", job, job, ()), runners, [0], limits)
    return last


def test_seeds_are_added_until_a_row_is_decided_and_a_limit_is_no_pass():
    rng = np.random.default_rng(0)
    assert schedule(12, 200) == [12, 18, 27, 40, 60, 90, 135, 200]
    worse = simulated(0.5, 0.7, rng, GateLimits())
    assert worse.regressed and 12 < worse.table.seeds[0] < 200
    same = simulated(0, 0.7, rng, GateLimits())
    assert not (same.regressed or same.undecided) and same.table.effect_high[0] < 1.5
    for limits, reason in (
        (GateLimits(seeds=18), "--max-seeds 18"),
        (GateLimits(seconds=0), "seconds 0"),
    ):
        line = headline(simulated(0, 3, rng, limits))
        assert line.startswith("Undecided") and reason in line and "in queries to 0.001" in line


@pytest.mark.parametrize(("time", "verdict"), [(1.03, "within margin"), (1.15, "worse")])
def test_time_has_a_narrow_margin(time, verdict):
    last = simulated(0, 0, np.random.default_rng(0), GateLimits(), time)
    assert list(last.table.verdict) == ["identical", "identical", verdict]


def test_checkouts_hold_their_own_code_and_share_untracked_data(tmp_path):
    files = {"a.py": "old", "gone.py": "", ".gitignore": "data/\nbuild/\n"}
    top = repository(tmp_path / "my repo", files)
    write(top, {"a.py": "new", "staged.txt": "", "new one.py": "", "build/a.py": "", "data/x": "1"})
    git(top, "add", "staged.txt")
    (top / "gone.py").unlink()
    before, found = snapshot(top), {}
    for revision in ("HEAD", "."):
        checkout = Checkout(top, top, tmp_path / f"side{len(found)}")
        checkout.fill(commit_of(top, revision))
        names = {path.name for path in checkout.root.iterdir()} - {".gitignore", "a.py", "data"}
        found[(checkout.root / "a.py").read_text()] = names
        assert (checkout.root / "data" / "x").read_text() == "1"
    assert found == {"old": {"gone.py"}, "new": {"staged.txt", "new one.py"}}
    assert snapshot(top) == before


def test_a_module_from_the_working_tree_is_refused(tmp_path, monkeypatch):
    write(tmp_path, {"work/lib/stray_solver.py": ""})
    monkeypatch.syspath_prepend(tmp_path / "work" / "lib")
    assert not list(imports.strays(tmp_path / "tree", tmp_path / "work"))
    __import__("stray_solver")
    (message,) = imports.strays(tmp_path / "tree", tmp_path / "work")
    assert "stray_solver was imported from" in message


def test_only_what_a_revision_does_not_know_is_left_out():
    words = ["solver=a,b", "solver.mu=1"]
    assert without(words, "solver", "b") == ["solver=a", "solver.mu=1"]
    assert without(words, "key", "solver.mu") == ["solver=a,b"]
    assert without(["solver=a"], "solver", "a") is None
    assert without(words, "key", "solver.step") is None


def test_the_gate_names_what_got_worse_and_leaves_nothing_behind(cli, tmp_path, monkeypatch):
    """From a subfolder, with the working tree's package on the path as if it were installed."""
    target = "_target_: pkg.it\n"
    files = {f"my work/conf/solver/{name}.yaml": target for name in ("mine", "crashes", "gone")}
    top = repository(tmp_path / "repo", files | {"lib/pkg/__init__.py": SOLVER})
    (top / "my work/conf/solver/gone.yaml").unlink()
    changes = {
        "lib/pkg/__init__.py": SOLVER.replace("waste=0", "waste=1"),
        "my work/conf/solver/crashes.yaml": target + "crash: true\n",
        "my work/conf/solver/added.yaml": target,
    }
    write(top, changes)
    (tmp_path / "tmp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp"))
    monkeypatch.setenv("PYTHONPATH", str(top / "lib"))
    monkeypatch.chdir(top / "my work")
    before, children = snapshot(top), set(psutil.Process().children())
    sweep = "solver=added,gone,mine,crashes", "problem=graph_cut", "problem.n=9", "budget.chains=30"
    limits = "--time-margin", "inf", "--max-seeds", "12"
    code, printed = cli("gate", "HEAD", "--config-dir", "conf", *sweep, *limits)
    lines = [" ".join(line.split()) for line in printed.splitlines()]
    assert code == 1
    assert any("mine extension gap, late" in line and line.endswith("worse") for line in lines)
    assert "regression: crashes on graph_cut: new failure on seed 0: the process crashed" in printed
    assert "regression: gone on graph_cut: missing from NEW" in printed
    assert "note: BASE has no solver added" in printed
    assert snapshot(top) == before and not any((tmp_path / "tmp").iterdir())
    assert set(psutil.Process().children()) <= children


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["nowhere", "HEAD"], "nowhere is not a commit"),
        (["HEAD:a.py", "HEAD"], "HEAD:a.py is not a commit"),
        (["HEAD", "HEAD", "--config-dir", "conf"], "in neither revision; commit it, or give ."),
        (["HEAD", "out=here"], "leave out= out"),
        (["HEAD", "--max-seeds", "0"], "--max-seeds must be at least 1"),
    ],
)
def test_bad_input_gets_one_message(cli, tmp_path, words, message):
    write(repository(tmp_path, {"a.py": ""}), {"conf/mine.py": ""})
    code, printed = cli("gate", *words)
    assert code == 2 and message in printed


def test_the_gate_needs_a_repository(cli):
    code, printed = cli("gate", "HEAD")
    assert code == 2 and "is not in a git repository" in printed


def test_new_data_that_both_sides_would_read_is_found(tmp_path):
    repository(tmp_path, {"a.py": "", ".gitignore": "big/\n"})
    write(tmp_path, {"tuned.txt": "1", "b.py": "", "big/data.txt": "2"})
    assert new_data(tmp_path) == ["tuned.txt"]


def test_the_stopwatch_times_the_solver_alone_however_often_it_reports_progress(monkeypatch):
    """On this clock a query takes 1, and scoring an iteration 100."""
    now = [0.0]

    def f(mask):
        now[0] += 1
        return 0.0

    class Slow(Judge):
        def after(self, iterations, step):
            now[0] += 100

    def solver(oracle, x):
        while True:
            yield x + 0 * oracle.value(x > 0)

    monkeypatch.setattr(stopwatch, "process_time", lambda: now[0])
    monkeypatch.setattr("sfm_bench.oracles.meter.perf_counter", lambda: 1 + now[0])
    environment, watch = Environment(Meter(Budget(queries=9)), Extension()), stopwatch.Stopwatch()
    environment.show(BlackBox(f, 2))
    Driver(solver, np.zeros(2), environment, Slow(), observer=watch).run()
    assert watch.processor == 9
