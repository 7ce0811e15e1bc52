"""The user's own package and repository: which copy runs, and the commit that a run records."""

import json
import shutil
import subprocess
import uuid

import pytest
from support import user_code

import sfm_bench

SMALL = ["problem=graph_cut", "problem.n=8", "budget.iterations=20"]
SOLVER = "def it(oracle, x, rng):\n    for _ in range({}):\n        oracle.value(x < 2); yield x\n"


def git(*words):
    who = ["-c", "user.name=a", "-c", "user.email=a@example.org", "-c", "commit.gpgsign=false"]
    return subprocess.check_output(["git", *who, *words], text=True).strip()


def commit():
    git("init", "-q")
    git("add", "--", ".", ":!results", ":!site-packages")
    git("commit", "-qm", "a change")
    return git("rev-parse", "HEAD")


def last_run():
    return sfm_bench.load_runs("results").sort_values("created").iloc[-1]


@pytest.fixture
def package(tmp_path, monkeypatch, cli):
    """A package in the working directory, and a copy laid out as `pip install .` leaves it."""
    name, site = f"mine_{uuid.uuid4().hex[:8]}", tmp_path / "site-packages"
    (tmp_path / name).mkdir()
    (tmp_path / name / "__init__.py").touch()
    (tmp_path / name / "method.py").write_text(SOLVER.format(3))
    shutil.copytree(tmp_path / name, site / name)
    (info := site / f"{name}-1.dist-info").mkdir()
    (info / "METADATA").write_text(f"Name: {name}\nVersion: 1\n")
    (info / "RECORD").write_text(f"{name}/__init__.py,,\n{name}/method.py,,\n")
    (info / "direct_url.json").write_text(json.dumps({"url": tmp_path.as_uri(), "dir_info": {}}))
    (tmp_path / "conf/solver").mkdir(parents=True)
    (tmp_path / "conf/solver/mine.yaml").write_text(f"_target_: {name}.method.it\n")
    monkeypatch.syspath_prepend(site)
    return name


def test_the_installed_copy_of_the_users_package_runs_and_is_what_counts(cli, tmp_path, package):
    words, head = ["run", "--config-dir", "conf", *SMALL, "solver=mine"], commit()
    code, text = cli(*words)
    assert code == 0 and "warning" not in text
    assert (last_run().iterations, last_run().user_commit) == (3, head)
    (tmp_path / package / "method.py").write_text(SOLVER.format(5))
    commit()
    code, text = cli(*words, "seeds=2", "resume=true")
    assert code == 0 and "1 runs to make" in text and "differs from" in text
    assert (last_run().iterations, last_run().user_commit) == (3, "")


def test_a_folder_that_the_user_put_first_on_the_path_stays_first(
    cli, tmp_path, package, monkeypatch
):
    (tmp_path / package / "method.py").write_text(SOLVER.format(5))
    monkeypatch.syspath_prepend(tmp_path)
    assert cli("run", "--config-dir", "conf", *SMALL, "solver=mine")[0] == 0
    assert last_run().iterations == 5


@pytest.mark.parametrize("name", ["random", "psutil"])
def test_a_file_with_the_name_of_a_library_is_still_refused(cli, tmp_path, name):
    (tmp_path / "solver").mkdir()
    (tmp_path / "solver/mine.yaml").write_text(f"_target_: {name}.it\n")
    (tmp_path / f"solver/{name}.py").write_text(SOLVER.format(3))
    code, text = cli("run", "--config-dir", ".", *SMALL, "solver=mine")
    assert code == 2 and f"the name {name} is taken by another module" in text


def test_a_run_records_the_users_commit_and_whether_the_tree_was_dirty(cli, tmp_path):
    def recorded(solver, seed):
        assert cli("run", "--config-dir", ".", *SMALL, solver, f"first_seed={seed}")[0] == 0
        return last_run().user_commit, last_run().user_dirty

    user_code(tmp_path, "solver", "mine", SOLVER.format(3))
    (notes := tmp_path / "notes.txt").write_text("one")
    assert recorded("solver=mine", 0) == ("", False)
    head = commit()
    assert recorded("solver=mine", 1) == recorded("solver=subgradient", 1) == (head, False)
    notes.write_text("two")
    assert recorded("solver=mine", 2) == (head, True)
    head = commit()
    assert recorded("solver=mine", 3) == (head, False)
    user_code(tmp_path, "solver", "untracked", SOLVER.format(4))
    assert recorded("solver=untracked", 0) == (head, True)
