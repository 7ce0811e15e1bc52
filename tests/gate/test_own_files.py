"""Each revision runs its own files, however they are reached, or else it is refused."""

import contextlib
import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace

import pytest
from repositories import commit, repository, write

from sfm_bench.gate.revisions.checkout import Checkout
from sfm_bench.gate.revisions.side import Side
from sfm_bench.gate.revisions.watch import Watch
from sfm_bench.git import commit_of

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux reports opened files")
# Every way to this number gives 1 at HEAD~1, and 3 at HEAD and in the working tree.
TIMES = {
    "bin/count": "#!/bin/sh\necho {}\n",
    "lib/times.py": "TIMES = {}\n",
    "lib/times.m": "{}\n",
    "lib/times.c": "int times(void) {{ return {}; }}\n",
}
SOLVER = """
import ctypes, subprocess, time
{}

def it(oracle, x, rng):
    while True:
        time.sleep(0.001 * TIMES)
        g = [oracle.subgradient(x) for _ in range(TIMES)][0]
        x = (x - 0.05 * g).clip(0, 1)
        yield x
"""
PROGRAM = """
import subprocess
times, _, x = int(subprocess.check_output("count")), input(), input().split()
while True:
    g = [input(f"subgradient {' '.join(x)}\\n") for _ in range(times)][0].split()
    x = [str(min(1, max(0, float(a) - 0.02 * float(b)))) for a, b in zip(x, g)]
    print("step", *x)
"""
SUITE = """from sfm_bench import tracking
{}
class Case:
    solvers, problems, config_dir = {}, ["iwata"], "."
    overrides = ["budget.iterations=3", "problem.n=6"]
class Quality(Case, tracking.Offline):
    pass
class Speed(Case, tracking.Speed):
    yardstick = "HEAD~1"
"""
ASV = """{"version": 1, "project": "p", "repo": ".", "branches": ["HEAD"],
"plugins": [".sfm_bench.asv_plugin"], "environment_type": "checkout",
"env_dir": ".asv/env", "results_dir": ".asv/results"}"""
SWEEP = "solver=mine", "problem=graph_cut", "problem.n=9", "budget.chains=30"
GATE = "gate", "HEAD~1", "-cd", ".", *SWEEP, "--max-seeds", "12", "--time-margin", "inf"
MAKE = "cc -shared -fPIC -o lib/libtimes.so lib/times.c"


def asking(command):
    return SOLVER.format(f"TIMES = int(subprocess.check_output({command!r}, shell=True))")


def project(top, files=None):
    files = {"solver/mine.yaml": "_target_: mine.it", "data.txt": "the same"} | (files or {})
    write(top, {name: text.format(1) for name, text in TIMES.items()} | files)
    (top / "bin/count").chmod(0o755)
    repository(top, {".gitignore": "*.so\n__pycache__\n.asv\n", "asv.conf.json": ASV})
    commit(top, {name: text.format(3) for name, text in TIMES.items()})
    return top


@pytest.fixture
def top(tmp_path):
    (tmp_path / "top").mkdir()
    return tmp_path.resolve() / "top"


def base_of(top):
    (checkout := Checkout(top, top, top.parent / "side")).fill(commit_of(top, "HEAD~1"))
    return checkout


def shell(checkout, command):
    options = {"cwd": checkout.folder, "env": checkout.environment(), "text": True}
    return subprocess.check_output(command, shell=True, **options).strip()


def put_first(monkeypatch, name, entry):
    monkeypatch.setenv(name, str(entry), prepend=":")


def build_with_cc(top, monkeypatch, command):
    if not shutil.which("cc"):
        pytest.skip("there is no C compiler")
    subprocess.run(MAKE, shell=True, cwd=top, check=True)
    monkeypatch.setenv("SFM_BENCH_BUILD", command)


@pytest.mark.parametrize("entry", ["{top}/bin", "{top}/bin/", "bin", "../top/bin", "{top}/../link"])
def test_the_path_leads_to_the_revisions_program(top, monkeypatch, entry):
    (project(top).parent / "link").symlink_to(top / "bin")
    put_first(monkeypatch, "PATH", entry.format(top=top))
    assert shell(base_of(top), "count") == "1"


def test_another_working_tree_on_the_path_stands_for_the_revision(top):
    project(top)
    subprocess.run(["git", "worktree", "add", "-q", "../other"], cwd=top, check=True)
    checkout = Checkout(top, top, top.parent / "scratch")
    assert (
        checkout.environment({"PATH": f"{top.parent}/other/bin"})["PATH"] == f"{checkout.root}/bin"
    )


@on_linux
def test_a_program_that_was_built_into_a_hidden_folder_is_seen(top, monkeypatch):
    shutil.copytree(project(top) / "bin", top / ".build")
    monkeypatch.setenv("PATH", f"{top}/.build:{os.environ['PATH']}")
    checkout = Checkout(top, top, top.parent / "scratch")
    checkout.fill(commit_of(top, "HEAD~1"))
    watch = Watch(checkout)
    subprocess.run("count", env=checkout.environment(), check=True, capture_output=True)
    assert watch.opened() == {top / ".build/count"}


def test_a_tracked_link_on_the_path_is_the_revisions_link(top, monkeypatch):
    (top / "current").symlink_to("bin")
    (project(top) / "current").unlink()
    (top / "current").symlink_to("lib")
    put_first(monkeypatch, "PATH", top / "current")
    assert shell(base_of(top), "count") == "1"


@pytest.mark.parametrize("name", ["PYTHONPATH", "DYLD_LIBRARY_PATH", "OCTAVE_PATH", "CLASSPATH"])
def test_every_search_path_leads_to_the_revision_and_keeps_its_other_entries(top, name):
    checkout = base_of(project(top))
    variables = checkout.environment({name: f"/usr/lib::{top}/lib:no/file", "HOME": str(top)})
    assert variables[name] == f"/usr/lib::{checkout.root}/lib:no/file"
    assert variables["HOME"] == str(top)


@pytest.mark.parametrize("entry", ["{top}/.venv/bin", ".venv/bin", "{top}/env/bin"])
def test_a_virtual_environment_in_the_repository_serves_every_revision(top, monkeypatch, entry):
    home = (project(top) / entry.format(top=top)).parent
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", home], check=True)
    put_first(monkeypatch, "PATH", entry.format(top=top))
    watch = Watch(checkout := base_of(top))
    assert shell(checkout, "python -c 'import sys; print(sys.prefix)'") == str(home)
    assert not watch.opened()


def test_a_side_that_starts_within_another_takes_none_of_its_paths(top, monkeypatch):
    put_first(monkeypatch, "PATH", project(top) / "bin")
    measured = Checkout(top, top, top / "env")
    measured.fill(commit_of(top, "HEAD"))
    monkeypatch.setenv("PATH", measured.environment()["PATH"])
    assert shell(replace(base_of(top), inherited=measured.root), "count") == "1"


def test_a_build_searches_the_revision(top, monkeypatch):
    put_first(monkeypatch, "PATH", project(top) / "bin")
    monkeypatch.setenv("SFM_BENCH_BUILD", "count > built")
    assert (base_of(top).root / "built").read_text() == "1\n"


@on_linux
def test_a_library_is_the_revisions_by_a_search_path_and_is_seen_by_an_rpath(top, monkeypatch):
    main = '#include <stdio.h>\nint times(void);\nint main(void) { printf("%d", times()); }'
    link = f"cc main.c -Llib -ltimes -Wl,--enable-new-dtags,-rpath,{top}/lib"
    build_with_cc(project(top, {"main.c": main}), monkeypatch, f"{MAKE} && {link}")
    watch = Watch(checkout := base_of(top))
    assert shell(checkout, "./a.out") == "3" and watch.opened() == {top / "lib/libtimes.so"}
    put_first(monkeypatch, "LD_LIBRARY_PATH", top / "lib")
    assert shell(checkout, "./a.out") == "1" and not watch.opened()


@on_linux
@pytest.mark.parametrize(
    ("command", "file"),
    [
        ("{top}/bin/count", "bin/count"),
        ("{top}/../link", "bin/count"),
        ("./tracked_link", "bin/count"),
        ("PATH={top}/bin count", "bin/count"),
        ("cd {top}/lib && cat times.m", "lib/times.m"),
        ("cd {top}/lib && {python} -c 'import times; print(times.TIMES)'", "lib/times.py"),
    ],
)
def test_any_way_to_a_file_of_the_working_tree_is_seen(top, monkeypatch, command, file):
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    for link in (top / "tracked_link", top.parent / "link"):
        link.symlink_to(top / "bin/count")
    checkout = base_of(project(top))
    for _ in range(2):  # the second import reads only a .pyc
        watch = Watch(checkout)
        assert shell(checkout, command.format(top=top, python=sys.executable)) == "3"
        assert watch.opened() == {top / file}


@on_linux
def test_shared_data_is_no_fault_and_a_file_that_the_revision_lacks_is(top):
    commit(project(top), {"later/new.m": ""})
    write(top, {"untracked.csv": ""})
    watch = Watch(checkout := base_of(top))
    shell(checkout, f"cat {top}/data.txt {top}/untracked.csv bin/count; ls {top} > {top}/log")
    assert not watch.opened()
    shell(checkout, f"cat {top}/later/new.m")
    assert watch.opened() == {top / "later/new.m"}


@on_linux
@pytest.mark.slow
def test_a_file_that_another_program_opens_is_not_held_against_a_side(top, monkeypatch):
    with contextlib.closing(
        Side(base_of(project(top, {"mine.py": asking("bin/count")})), ".")
    ) as side:
        side.plan(SWEEP)
        worker = side.start()
        monkeypatch.setattr(
            worker, "send", lambda it, send=worker.send: ((top / "bin/count").read_text(), send(it))
        )
        assert side.run(side.jobs[0], 0, None)["status"] == "ok"
        assert side.start() is not worker


@pytest.mark.slow
def test_the_gate_catches_a_regression_in_a_program_on_the_path(cli, top, monkeypatch):
    write(top, {"bin/solve": f"#!{sys.executable}{PROGRAM}"})
    (top / "bin/solve").chmod(0o755)
    monkeypatch.chdir(project(top))
    put_first(monkeypatch, "PATH", top / "bin")
    words = [word.replace("=mine", "=external") for word in GATE]
    code, printed = cli(*words, "solver.command=solve", "+hydra.job.env_copy=[PATH]")
    assert code == 1 and "worse" in printed and "regression: " not in printed, printed


@on_linux
@pytest.mark.slow
def test_the_gate_names_a_file_that_a_configs_variable_leads_to(cli, top, monkeypatch):
    monkeypatch.chdir(project(top, {"mine.py": asking("cat $OCTAVE_PATH/times.m")}))
    code, printed = cli(*GATE, f"+hydra.job.env_set.OCTAVE_PATH={top}/lib")
    assert code == 2 and f"the working tree's {top}/lib/times.m in place of its own" in printed


def asv(top, *words):
    """What asv printed, and each benchmark's values."""
    write(top.parent, {".asv-machine.json": json.dumps({"m": {"machine": "m"}, "version": 1})})
    command = [sys.executable, "-m", "asv", "run", "-e", "-m", "m", *words]
    variables = os.environ | {"HOME": str(top.parent)}
    done = subprocess.run(command, cwd=top, env=variables, capture_output=True, text=True)
    (file,) = top.glob(".asv/results/m/*-checkout-*.json")
    results = json.loads(file.read_text())["results"]
    file.unlink()
    return done.stdout, {name.rpartition(".")[2]: row[0] for name, row in results.items()}


@pytest.mark.slow
def test_asv_and_its_yardstick_run_each_commits_programs(top, monkeypatch):
    """One is on the PATH, and the other imports a module that no variable of ours leads to."""
    child = f"{sys.executable} -P -c 'import top_level; print(top_level.TIMES)'"
    files = {
        "mine.py": asking("count"),
        "child.py": asking(child),
        "solver/child.yaml": "_target_: child.it",
    }
    files |= {"benchmarks/__init__.py": "", "benchmarks/b.py": SUITE.format("", ["mine", "child"])}
    (top / "top_level.py").symlink_to("lib/times.py")
    put_first(monkeypatch, "PATH", project(top, files) / "bin")
    printed, values = asv(top, "--bench", "per_iteration", "HEAD~1^!")
    assert values["track_queries_per_iteration"] == pytest.approx([6, 6], rel=0.1), printed
    printed, values = asv(top, "--bench", "relative_time", "HEAD^!")
    assert min(values["track_relative_time"]) > 1.5, printed


@on_linux
@pytest.mark.slow
def test_an_asv_case_fails_on_a_library_that_the_suite_loads_from_the_working_tree(
    top, monkeypatch
):
    solver = SOLVER.format(f"TIMES = ctypes.CDLL('{top}/lib/libtimes.so').times()")
    files = {"benchmarks/__init__.py": "", "benchmarks/b.py": SUITE.format("import mine", ["mine"])}
    build_with_cc(project(top, files | {"mine.py": solver}), monkeypatch, MAKE)
    printed, values = asv(top, "--bench", "per_iteration", "HEAD~1^!")
    assert not any(values["track_queries_per_iteration"] or ())
    assert f"the working tree's {top}/lib/libtimes.so in place of its own" in printed
