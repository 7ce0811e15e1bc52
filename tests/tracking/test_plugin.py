"""asv's own site and search, with our plugin and without it."""

import json
import os
import subprocess
import sys

import pytest
from asv_results import add_commit, write
from repositories import commit, git, repository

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
