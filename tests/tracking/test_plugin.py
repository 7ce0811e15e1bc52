"""asv's own site and search, with our plugin and without it."""

import ast
import json
import os
import subprocess
import sys

import pytest
from asv_results import add_commit, tracked, write
from repositories import commit, git, repository
from support import ROOT

from sfm_bench.tracking.values import within

pytestmark = pytest.mark.slow
CONF = {"version": 1, "project": "p", "repo": ".", "branches": ["HEAD"], "results_dir": "results"}
OURS = {"plugins": [".sfm_bench.asv_plugin"], "environment_type": "checkout"}


def asv(folder, *words):
    variables = os.environ | {"HOME": str(folder)}
    command = [sys.executable, "-m", "asv", *words]
    done = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)
    return done.stdout + done.stderr


def test_the_regressions_page_lists_what_compare_flags(tmp_path):
    commits = [add_commit(tmp_path, str(i)) for i in range(8)]
    write(
        tmp_path / "results",
        {
            each: [within(100 + 40 * (i > 3), 1.6), within(100 + 100 * (i > 5), 1.6), None]
            for i, each in enumerate(commits)
        },
        cases=("noise", "real", "failed"),
    )
    listed = []
    for plugin in ({}, OURS):
        (tmp_path / "asv.conf.json").write_text(json.dumps(CONF | plugin))
        said = asv(tmp_path, "publish")
        found = json.loads((tmp_path / "html/regressions.json").read_text())["regressions"]
        listed.append({name.split("'")[1]: jumps for name, *_, jumps in found})
    assert set(listed[0]) == {"noise", "real"}, said
    assert listed[1] == {"real": [[None, 6, 100, 200]]}, said


SUITE = """
def setup():
    global cost
    try:
        from code_under_test import cost
    except ImportError:
        raise NotImplementedError

def track_cost():
    return cost
"""


def test_find_blames_no_commit_from_before_the_case(tmp_path):
    files = {"benchmarks/__init__.py": "", "benchmarks/suite.py": SUITE, "code_under_test.py": ""}
    files |= {"asv.conf.json": json.dumps(CONF | OURS), ".gitignore": "env\nresults\n__pycache__"}
    repository(tmp_path, files)
    for i, cost in enumerate([1, 1, 1, 5, 5]):
        commit(tmp_path, {"code_under_test.py": f"cost = {cost} # {i}"})
    asv(tmp_path, "machine", "--yes")
    said = asv(tmp_path, "find", "HEAD", "track_cost")
    assert f"regression found: {git(tmp_path, 'rev-parse', 'HEAD~1')[:8]}" in said


def test_our_suite_stores_todays_values_at_the_oldest_commit_that_it_measures(tmp_path):
    try:
        packed = subprocess.check_output(
            ["git", "archive", "eaa18ff", "sfm_bench", "conf"], cwd=ROOT
        )
    except subprocess.CalledProcessError:
        pytest.skip("this clone lacks the commit")
    subprocess.run(["tar", "-x"], input=packed, cwd=tmp_path, check=True)
    code = f"""
import sys; sys.path.append({str(ROOT)!r})
from benchmarks.quality import Streams, tracking
suite = Streams()
suite.overrides = ["budget.iterations=2", "problem.n=4"]
suite.measured = suite.measure("online_subgradient", "adversarial")
print(tracking.case.__file__, suite.track_dynamic_regret())
print(sum(run["dynamic_regret"] for run in suite.measured[0]) / 4)
"""
    variables = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    said = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=variables)
    (file, samples), mean = (lines := said.decode().splitlines())[0].split(" ", 1), lines[1]
    assert file.startswith(str(tmp_path))
    assert tracked(ast.literal_eval(samples)) == pytest.approx(float(mean), rel=1e-4)
