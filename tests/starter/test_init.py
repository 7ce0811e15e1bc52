"""`sfm-bench init`, and the workflow that it writes."""

import json
import os
import re
import runpy
import shutil
import subprocess
import sys
import zipfile
from importlib import metadata
from pathlib import Path

import pytest
import yaml
from repositories import git, repository, snapshot, write
from support import ROOT

import sfm_bench
from sfm_bench.starter.project import start

WORKFLOW = ".github/workflows/sfm-bench.yml"


def test_init_writes_a_project_whose_guard_can_fail(cli, tmp_path, monkeypatch):
    assert cli("init", "my project")[0] == 0
    project = tmp_path / "my project"
    assert git(project, "rev-parse", "--show-toplevel") == str(project)
    assert str(tmp_path) not in "".join(p.read_text() for p in project.glob("*.*") if p.is_file())
    workflow = yaml.safe_load((project / ".github/workflows/sfm-bench.yml").read_text())
    assert "sfm-bench gate HEAD^ HEAD" in workflow["jobs"]["regressions"]["steps"][4]["run"]
    guard = {"__file__": str(project / "tests" / "test_mine.py")}
    exec((project / "tests" / "test_mine.py").read_text(), guard)
    guard["SWEEP"] += ["solver.step=0.001", "isolate=false"]
    with pytest.raises(AssertionError, match="came out worse"):
        guard["test_mine_has_not_got_worse"]()
    (wheel,) = (project / "vendor").iterdir()
    assert f"./vendor/{wheel.name}" in (project / "requirements-bench.txt").read_text()
    assert "sfm_bench/conf/config.yaml" in zipfile.ZipFile(wheel).namelist()


@pytest.mark.slow
def test_init_writes_an_online_solver_with_its_benchmark(cli, tmp_path):
    assert cli("init", ".")[0] == 0
    assert cli("check", "--config-dir", "conf", "solver=mine_online")[0] == 0
    suite = runpy.run_path(str(tmp_path / "benchmarks" / "mine_online.py"))["Regret"]
    words = [f"solver={','.join(suite.solvers)}", f"problem={','.join(suite.problems)}"]
    assert cli("run", "-m", "--config-dir", suite.config_dir, *words, *suite.overrides)[0] == 0
    assert sfm_bench.load_scores("results").score.item() > 0.2


def test_init_overwrites_nothing(cli, tmp_path):
    own = {"sub/README.md": "mine", "sub/conf/mine.py": "mine", "sub/.gitignore": "mine"}
    before = snapshot(repository(tmp_path, own | {"other/tests": "a file"}))
    code, printed = cli("init", "other")
    assert code == 2 and "tests is not a folder" in printed and snapshot(tmp_path) == before
    code, printed = cli("init", "sub")
    assert code == 0 and "kept your sub/README.md" in printed
    assert before.items() <= snapshot(tmp_path).items()
    assert json.loads((tmp_path / "sub" / "asv.conf.json").read_text())["repo"] == ".."
    assert not (tmp_path / "sub" / ".git").exists()


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """Started in a subfolder of a repository, by an sfm-bench that came from a private URL."""
    own = {"pyproject.toml": "[tool.ruff]\n", "requirements.txt": "", "bench/conf/mine.py": ""}
    own |= {"my lib/pyproject.toml": "[project]\n", ".gitignore": "*.whl\n"}
    top = repository(tmp_path_factory.mktemp("top"), own)
    origin = {"url": "ssh://git@example.org/x.git", "vcs_info": {"vcs": "git", "commit_id": "abc"}}
    usual = metadata.PathDistribution.read_text

    def read_text(self, name):
        return json.dumps(origin) if name == "direct_url.json" else usual(self, name)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(metadata.PathDistribution, "read_text", read_text)
        return top / "bench", start(top / "bench").notes


def test_a_runner_needs_no_url_of_ours(project):
    folder, notes = project
    (wheel,) = (folder / "vendor").iterdir()
    lines = (folder / "requirements-bench.txt").read_text().splitlines()
    assert f"./vendor/{wheel.name}" in lines and "example.org" not in "".join(lines)
    assert f"git ignores vendor/{wheel.name}, so commit it with git add --force" in notes


def test_the_workflow_installs_the_users_dependencies_and_submodules(project, tmp_path):
    folder, _ = project
    steps = yaml.safe_load((folder / WORKFLOW).read_text())["jobs"]["regressions"]["steps"]
    assert steps[0]["with"] == {"fetch-depth": 0, "submodules": "recursive"}
    write(tmp_path, {"pip": '#!/bin/sh\necho "${PWD##*/}: $*"\n'})
    (tmp_path / "pip").chmod(0o755)
    variables = os.environ | {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
    script = ["bash", "-eo", "pipefail", "-c", steps[2]["run"] + "\n" + steps[3]["run"]]
    assert subprocess.check_output(script, cwd=folder, env=variables, text=True).splitlines() == [
        "bench: install -r requirements-bench.txt",
        f"{folder.parent.name}: install -r requirements.txt",
        "my lib: install --editable .",
    ]


def test_the_workflow_passes_actionlint(project):
    folders = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    if not (program := shutil.which("actionlint", path=folders)):
        pytest.skip("actionlint is not installed")
    subprocess.run([program, project[0] / WORKFLOW], check=True)


def test_git_ignores_all_that_the_tutorial_and_the_readme_write(project):
    folder, _ = project
    text = "".join(path.read_text() for path in (ROOT / "docs/tutorial.md", folder / "README.md"))
    written = {f"{name}/file" for name in re.findall(r"(?:--out |\bout=)([\w./-]+)", text)}
    assert len(written) > 3
    assert set(git(folder, "check-ignore", *written).splitlines()) == written
