"""Revisions of the repositories that people have: packages, submodules and compiled modules."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig

import pytest
from repositories import commit, git, repository, snapshot, write

from sfm_bench.errors import InputError
from sfm_bench.gate.revisions import build
from sfm_bench.gate.revisions.checkout import Checkout, new_data
from sfm_bench.gate.revisions.imports import installs_of, top_level_names
from sfm_bench.gate.revisions.sweep import open_sides, require_own_files
from sfm_bench.git import commit_of

PROBE = """
import importlib, runpy, sys
from pathlib import Path
print(importlib.import_module(sys.argv[1]).VALUE)
print(*runpy.run_path(sys.argv[2])["strays"](*map(Path, sys.argv[3:])), end="")
"""


@pytest.fixture
def lay_out(tmp_path_factory):
    def fill(top, revision):
        checkout = Checkout(top, top, tmp_path_factory.mktemp("side"))
        checkout.fill(commit_of(top, revision))
        return checkout

    return fill


def imported(checkout, module):
    """The module's VALUE in that revision, and any complaint about where it came from."""
    write(checkout.scratch, {"probe.py": PROBE})
    words = checkout.arguments(checkout.scratch / "probe.py")
    command = [sys.executable, *words, module, words[1], checkout.root, checkout.original]
    return subprocess.check_output(command, env=checkout.environment(), text=True).splitlines()


def install(site, name, files, source=None):
    """As pip does without -e, from a folder or else from an index."""
    info = f"{name}-1.dist-info"
    files = files | {f"{info}/METADATA": f"Name: {name}\nVersion: 1\n"}
    if source:
        files[f"{info}/direct_url.json"] = json.dumps({"url": source.as_uri(), "dir_info": {}})
    write(site, files | {f"{info}/RECORD": "".join(f"{file},,\n" for file in files)})


@pytest.mark.parametrize("from_folder", [True, False])
def test_a_revisions_package_wins_over_its_installed_copy(
    tmp_path, monkeypatch, lay_out, from_folder
):
    files = {"pyproject.toml": '[project]\nname = "my-pkg"', "python/mypkg/__init__.py": "VALUE=1"}
    top = repository(tmp_path / "top", files | {"tests/mocks/library/__init__.py": "VALUE=0"})
    install(tmp_path / "site", "my_pkg", {"mypkg/__init__.py": "VALUE=2"}, from_folder and top)
    install(tmp_path / "site", "library", {"library/__init__.py": "VALUE=3"}, tmp_path / "conda")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))
    checkout = lay_out(top, "HEAD")
    assert imported(checkout, "mypkg") == ["1"]
    assert imported(checkout, "library") == ["3"]


@pytest.mark.parametrize(
    ("file", "text"),
    [
        ("setup.py", 'NAME = "my-pkg"\nsetup(name=NAME)'),
        ("setup.py", 'core = Extension(name="mypkg.core")\nsetuptools.setup(name="my-pkg")'),
        ("pyproject.toml", '[project]\nauthors = [{name = "A"}]\nname = "my-pkg"'),
        ("pyproject.toml", '[tool.poetry]\nname = "my-pkg"'),
        ("setup.cfg", "[metadata]\nname = my-pkg"),
    ],
)
def test_a_copy_from_an_index_is_known_by_the_projects_name(tmp_path, monkeypatch, file, text):
    install(tmp_path / "site", "my_pkg", {"mypkg/__init__.py": ""})
    write(tmp_path / "top", {file: text})
    monkeypatch.syspath_prepend(tmp_path / "site")
    assert [each.name for each in installs_of(tmp_path / "top", tmp_path / "top")] == ["my_pkg"]


def test_a_program_that_a_solver_starts_imports_the_revision(tmp_path, monkeypatch, lay_out):
    child = "[sys.executable, '-c', 'import mypkg; print(mypkg.VALUE)']"
    solver = f"import subprocess, sys\nVALUE = int(subprocess.check_output({child}))"
    files = {"setup.py": "", "python/mypkg/__init__.py": "VALUE=1", "starts.py": solver}
    top = repository(tmp_path / "top", files)
    install(tmp_path / "site", "mypkg", {"mypkg/__init__.py": "VALUE=2"}, top)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))
    assert imported(lay_out(top, "HEAD"), "starts") == ["1"]


def test_a_revisions_module_wins_over_a_copy_made_by_hand(tmp_path, monkeypatch, lay_out):
    top = repository(tmp_path / "top", {"single.py": "VALUE=1"})
    write(tmp_path / "elsewhere", {"single.py": "VALUE=2"})
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "elsewhere"))
    assert imported(lay_out(top, "HEAD"), "single") == ["1"]


def test_a_compiled_module_outside_a_package_is_the_revisions_too(tmp_path):
    write(tmp_path, {f"src/_fast{sysconfig.get_config_var('EXT_SUFFIX')}": "", "src/_fast.c": ""})
    assert top_level_names(tmp_path) == {"_fast": [tmp_path / "src"]}


def test_a_solver_may_not_name_the_working_trees_code(tmp_path, lay_out):
    top = repository(tmp_path.resolve(), {"solve.py": "", "my lib.m": ""})
    write(top, {"untracked.csv": ""})
    checkout = lay_out(top, "HEAD")
    for value in (f"python {top}/solve.py", ["octave", f"{top}/my lib.m"], f"{top}/my lib.m"):
        with pytest.raises(InputError, match="both revisions would use"):
            require_own_files({"command": value}, checkout)
    fine = [sys.executable, "solve.py", f"{top}/untracked.csv", f"{checkout.root}/solve.py"]
    require_own_files({"command": fine, "step": 0.1, "note": "it's", "log": str(top)}, checkout)


@pytest.mark.parametrize("folders", [["renamed"], ["a/mypkg", "b/mypkg"]])
def test_an_installed_copy_that_cannot_be_replaced_is_named(
    tmp_path, monkeypatch, lay_out, folders
):
    files = {f"{folder}/__init__.py": "VALUE=1" for folder in folders}
    top = repository(tmp_path / "top", files | {"setup.py": ""})
    install(tmp_path / "site", "whatever", {"mypkg/__init__.py": "VALUE=2"}, top)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))
    value, complaint = imported(lay_out(top, "HEAD"), "mypkg")
    assert value == "2" and "and not from the revision" in complaint


def test_what_pip_left_in_the_working_tree_is_no_part_of_it(tmp_path, lay_out):
    repository(tmp_path, {"setup.py": "", "core.pyx": ""})
    write(tmp_path, {"build/lib/pkg/__init__.py": "", "p.egg-info/PKG-INFO": "", "core.c": ""})
    root = lay_out(tmp_path, ".").root
    assert {path.name for path in root.iterdir()} == {"setup.py", "core.pyx", "core.c"}
    assert (root / "core.c").stat().st_mtime < (root / "core.pyx").stat().st_mtime
    assert new_data(tmp_path) == []


def test_an_ignored_module_serves_every_revision_and_is_mentioned(tmp_path, lay_out):
    files = {"pkg/__init__.py": "from ._version import VALUE", ".gitignore": "_version.py"}
    write(repository(tmp_path, files), {"pkg/_version.py": "VALUE=7"})
    for revision in ("HEAD", "."):
        assert imported(checkout := lay_out(tmp_path, revision), "pkg") == ["7"]
        assert "git ignores pkg/_version.py" in next(checkout.caveats())[0]


@pytest.fixture(scope="module")
def with_submodule(tmp_path_factory):
    """Its last commit takes lib/core.py from "one" to "two"."""
    folder = tmp_path_factory.mktemp("submodule")
    lib, top = repository(folder / "lib", {"core.py": "one"}), folder / "my projé"
    git(repository(top, {"a.py": ""}), "submodule", "add", "-q", lib.as_uri(), "lib")
    commit(top)
    commit(lib, {"core.py": "two"})
    git(top / "lib", "pull", "-q")
    commit(top)
    return top


def test_a_submodule_is_found_after_it_has_moved_or_gone(with_submodule, tmp_path, lay_out):
    git(tmp_path, "clone", "-q", "--recurse-submodules", with_submodule, top := tmp_path / "top")
    git(top, "mv", "lib", "third")
    commit(top)
    assert (lay_out(top, "HEAD~2").root / "lib/core.py").read_text() == "one"
    assert (lay_out(top, ".").root / "third/core.py").read_text() == "two"
    git(top, "rm", "-q", "third")
    assert (lay_out(top, "HEAD").root / "third/core.py").read_text() == "two"


def test_a_shallow_submodule_says_what_to_fetch(with_submodule, tmp_path, lay_out):
    words = "-q", "--depth=2", "--recurse-submodules", "--shallow-submodules"
    git(tmp_path, "clone", *words, with_submodule.as_uri(), top := tmp_path / "top")
    with pytest.raises(InputError, match="lib lacks its commit") as raised:
        lay_out(top, "HEAD~1")
    subprocess.run(str(raised.value).partition(": run ")[2], shell=True, check=True)
    assert (lay_out(top, "HEAD~1").root / "lib/core.py").read_text() == "one"


def test_a_submodule_without_a_clone_is_refused_if_it_has_changed(with_submodule, tmp_path):
    git(tmp_path, "clone", "-q", with_submodule, top := tmp_path / "top")
    refused = pytest.raises(InputError, match="run git submodule update --init")
    with refused, open_sides(top, ("HEAD~1", "."), None):
        pass
    with open_sides(top, ("HEAD", "."), None) as (sides, _):
        assert "the submodule lib is empty" in next(sides[0].checkout.caveats())[0]


def test_a_program_is_built_by_a_command_and_never_shared(tmp_path, monkeypatch, lay_out):
    repository(tmp_path, {"solver.c": "old", ".gitignore": "out/\nsolver\n"})
    write(tmp_path, {"solver.c": "new", "out/libsolver.so": "stale"})
    shutil.copy(shutil.which("true"), tmp_path / "solver")
    unbuilt = lay_out(tmp_path, "HEAD")
    assert {path.name for path in unbuilt.root.iterdir()} == {"solver.c", ".gitignore"}
    assert "out/ and solver: to build each, set SFM_BENCH_BUILD" in next(unbuilt.caveats())[0]
    monkeypatch.setenv("SFM_BENCH_BUILD", "mkdir -p out && cp solver.c out/libsolver.so")
    assert (lay_out(tmp_path, "HEAD").root / "out/libsolver.so").read_text() == "old"
    assert (tmp_path / "out/libsolver.so").read_text() == "stale"
    monkeypatch.setenv("SFM_BENCH_BUILD", "echo no rule; exit 3")
    with pytest.raises(InputError, match="exit code 3:\n  no rule"):
        lay_out(tmp_path, "HEAD")


def test_a_revision_of_this_package_that_is_too_old_is_refused(cli, tmp_path):
    repository(tmp_path, {"sfm_bench/__init__.py": "", "sfm_bench/errors.py": ""})
    code, printed = cli("gate", "HEAD")
    assert code == 2 and "this revision of sfm-bench is too old" in printed


@pytest.mark.slow
def test_a_base_that_cannot_run_is_no_pass(cli, tmp_path):
    solver = "def it(oracle, x, rng):\n    {}\n    yield x - 0 * oracle.subgradient(x)\n"
    files = {"solver/mine.yaml": "_target_: mine.it", "mine.py": solver.format("import absent")}
    write(repository(tmp_path, files), {"mine.py": solver.format("pass")})
    code, printed = cli("gate", "HEAD", "-cd", ".", "solver=mine", "problem=iwata", "problem.n=4")
    assert code == 2 and "BASE cannot run mine on iwata" in printed and "absent" in printed


EXTENSION = """#include <Python.h>
static PyObject *ask(PyObject *module, PyObject *words) {
    PyObject *oracle, *x, *g = NULL;
    if (!PyArg_ParseTuple(words, "OO", &oracle, &x)) return NULL;
    for (int i = 0; i < TIMES; i++) {
        Py_XDECREF(g);
        if (!(g = PyObject_CallMethod(oracle, "subgradient", "(O)", x))) return NULL;
    }
    return g;
}
static PyMethodDef methods[] = {{"ask", ask, METH_VARARGS, NULL}, {NULL}};
static PyModuleDef core = {PyModuleDef_HEAD_INIT, "_core", NULL, -1, methods};
PyMODINIT_FUNC PyInit__core(void) { return PyModule_Create(&core); }
"""
DESCENT = """
def descend(oracle, x, rng):
    while True:
        x = (x - 0.05 * ask(oracle, x)).clip(0, 1)
        yield x
"""
ASK = "def ask(oracle, x):\n    return [oracle.subgradient(x) for _ in range({})][0]\n"
COMPILED = {
    "setup.py": """from setuptools import Extension, setup
setup(name="mypkg", version="1", package_dir={"": "python"}, packages=["mypkg"],
      ext_modules=[Extension("mypkg._core", ["native/core.c"])])""",
    "pyproject.toml": '[build-system]\nrequires = ["setuptools>=70.1"]',
    "native/core.c": EXTENSION.replace("TIMES", "1"),
    "python/mypkg/__init__.py": "from ._version import version\nfrom ._core import ask" + DESCENT,
    "conf/mine.py": "from lib.core import ask" + DESCENT,
    "conf/solver/in_c.yaml": "_target_: mypkg.descend",
    "conf/solver/in_submodule.yaml": "_target_: mine.descend",
    ".gitignore": "_version.py\n.asv\n__pycache__\n",
    "benchmarks/__init__.py": "",
    "benchmarks/mine.py": """from sfm_bench import tracking
class Quality(tracking.Offline):
    solvers, problems, config_dir = ["in_c"], ["graph_cut"], "conf"
    overrides = ["budget.chains=20", "problem.n=12"]""",
    "asv.conf.json": """{"version": 1, "project": "p", "repo": ".", "branches": ["HEAD"],
"plugins": [".sfm_bench.asv_plugin"], "environment_type": "checkout",
"env_dir": ".asv/env", "results_dir": ".asv/results"}""",
}


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    """The last commit doubles the queries in C and in a submodule, which it also moves.

    The package is installed without -e, as it was before that.
    """
    if not shutil.which(sysconfig.get_config_var("CC").split()[0]):
        pytest.skip("there is no C compiler")
    folder = tmp_path_factory.mktemp("compiled")
    lib = repository(folder / "lib", {"core.py": ASK.format(1)})
    git(top := repository(folder / "top", COMPILED), "submodule", "add", "-q", lib.as_uri(), "lib")
    commit(top, {"python/mypkg/_version.py": "version = 1"})
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(folder / "cache"))
        (first := Checkout(top, top, folder / "first")).fill(commit_of(top, "HEAD"))
        patch.setenv("PYTHONPATH", str(folder / "site"))
        shutil.copytree(first.root / "python", folder / "site")
        commit(lib, {"core.py": ASK.format(2)})
        git(top / "lib", "pull", "-q")
        git(top, "mv", "lib", "moved")
        changed = {"native/core.c": EXTENSION.replace("TIMES", "2")}
        commit(top, changed | {"conf/mine.py": "from moved.core import ask" + DESCENT})
        yield top


@pytest.mark.slow
def test_the_gate_catches_regressions_in_c_and_in_a_moved_submodule(cli, compiled, monkeypatch):
    monkeypatch.chdir(compiled)
    before = snapshot(compiled)
    sweep = "solver=in_c,in_submodule", "problem=graph_cut", "problem.n=12", "budget.chains=20"
    code, printed = cli("gate", "HEAD~1", "HEAD", "-cd", "conf", *sweep, "--max-seeds", "12")
    rows = [line.split() for line in printed.splitlines()]
    assert code == 1 and snapshot(compiled) == before
    assert {row[1] for row in rows if row[-1:] == ["worse"]} == {"in_c", "in_submodule"}
    assert not [row for row in rows if row[-1:] == ["better"]]


@pytest.mark.slow
def test_asv_catches_a_regression_in_c(compiled, tmp_path):
    machine = {"m": {"machine": "m"}, "version": 1}
    write(tmp_path, {".asv-machine.json": json.dumps(machine)})
    words = "continuous", "-e", "-m", "m", "--bench", "per_iteration", "HEAD~1", "HEAD"
    command, variables = [sys.executable, "-m", "asv", *words], os.environ | {"HOME": str(tmp_path)}
    done = subprocess.run(command, cwd=compiled, env=variables, capture_output=True, text=True)
    assert done.returncode == 1 and "PERFORMANCE DECREASED" in done.stdout, done.stdout
    (row,) = (line.split("|") for line in done.stdout.splitlines() if line.startswith("| +"))
    assert float(row[4]) == pytest.approx(2, rel=0.1)


@pytest.mark.slow
def test_a_build_is_reused_until_a_source_changes(compiled, lay_out, monkeypatch):
    lay_out(compiled, "HEAD")
    monkeypatch.setattr(build, "_run", lambda *_: "exit code 1: a syntax error")
    assert list((lay_out(compiled, ".").root / "python/mypkg").glob("_core.*"))
    write(compiled, {"native/new.h": ""})
    with pytest.raises(InputError, match=r"pip cannot build .* a syntax error"):
        lay_out(compiled, ".")
    (compiled / "native/new.h").unlink()
