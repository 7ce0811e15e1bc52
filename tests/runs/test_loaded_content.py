"""A run is reused only if all that it loaded is unchanged: libraries, programs and files too."""

import ast
import contextlib
import json
import shutil
import sqlite3
import subprocess
import sys
import sysconfig
import uuid
import zipfile
from importlib import import_module, metadata
from pathlib import Path

import pytest
from support import ROOT, user_code

import sfm_bench
from sfm_bench.runs.identity import libraries

SMALL = ["problem=graph_cut", "problem.n=8", "budget.iterations=50", "solver=mine"]
needs_cc = pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")


def solver(count, head="", options=""):
    """The text of a solver that takes `count` iterations."""
    return (
        f"import ctypes, subprocess, pathlib\nHERE = pathlib.Path(__file__).parent\n{head}\n"
        f"def it(oracle, x, rng, {options}):\n    for _ in range(int({count})):\n"
        "        oracle.subgradient(x)\n        yield x\n"
    )


@pytest.fixture
def sweep(cli, tmp_path):
    """Run two seeds; gives how many runs were made, and the newest one's iterations."""

    def call(*words, folder=tmp_path):
        store = folder / "results"
        code, text = cli("run", "-m", "-cd", folder, *SMALL, "seeds=2", f"out={store}", *words)
        assert code == 0, text
        newest = sfm_bench.load_runs(store).sort_values("created").iloc[-1]
        return int(text.partition(" runs to make")[0].split()[-1]), newest.iterations

    return call


def compile_c(text, *words):
    subprocess.run(["cc", "-x", "c", "-", "-x", "none", *words], input=text.encode(), check=True)


def library(name, text, *words):
    compile_c(text, "-shared", "-fPIC", "-o", name, *words)


@needs_cc
@pytest.mark.parametrize(
    ("head", "count"),
    [
        ("LIB = ctypes.CDLL(str(HERE / 'inner.so'))", "LIB.count()"),
        pytest.param("", "ctypes.CDLL('./inner.so').count()", marks=pytest.mark.slow),
        pytest.param("", "ctypes.CDLL('./outer.so').outer()", marks=pytest.mark.slow),
    ],
    ids=["at import", "in the run", "through another library"],
)
def test_a_rebuilt_shared_library_gives_new_runs_beside_the_old(sweep, tmp_path, head, count):
    user_code(tmp_path, "solver", "mine", solver(count, head))
    library("inner.so", "int count(void) { return 3; }")
    library(
        "outer.so", "int count(void); int outer(void) { return count(); }", tmp_path / "inner.so"
    )
    assert [sweep(), sweep()] == [(2, 3), (0, 3)]
    library("inner.so", "int count(void) { return 4; }")
    assert [sweep("seeds=1"), sweep("seeds=1")] == [(1, 4), (0, 4)]
    assert versions() == [[3, 3], [4]]


@needs_cc
@pytest.mark.slow
def test_a_process_that_holds_the_old_build_says_so(tmp_path):
    user_code(tmp_path, "solver", "mine", solver("ctypes.CDLL('./it.so').count()"))
    for count in (3, 4):
        library(tmp_path / f"{count}.so", f"int count(void) {{ return {count}; }}")
    script = f"""if True:
        import os, sfm_bench
        for count in (3, 4):
            os.replace(f"{{count}}.so", "it.so")
            run = sfm_bench.run(*{SMALL}, "isolate=false", config_dir=".").iloc[0]
            print(run.status, run.error)"""
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    first, second = done.stdout.splitlines()
    assert first == "ok " and second.startswith("failed") and "it.so has changed" in second


@pytest.mark.parametrize(
    "count",
    [
        "subprocess.check_output(['./count.sh'])",
        "subprocess.check_output(['sh', 'count.sh'], cwd=HERE, env={**os.environ})",
        "subprocess.check_output('./count.sh | cat', shell=True)",
        "subprocess.check_output('count.sh')",
        "os.system('sh count.sh > /dev/null') >> 8",
        "subprocess.check_output(['env', 'count.sh'])",
    ],
    ids=["program", "argument", "shell", "on the path", "system", "through a wrapper"],
)
def test_a_program_that_the_solver_starts_counts(sweep, tmp_path, monkeypatch, count):
    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")
    user_code(tmp_path, "solver", "mine", solver(count))
    for value, made in ((3, 2), (3, 0), (4, 2)):
        leave = f"exit {value}" if "system" in count else ""
        (tmp_path / "count.sh").write_text(f"#!/bin/sh\necho {value}\n{leave}")
        (tmp_path / "count.sh").chmod(0o755)
        assert sweep() == (made, value)


@pytest.mark.parametrize("file", ["count.py", "count/__main__.py"])
def test_a_file_that_a_command_names_without_its_ending_counts(sweep, tmp_path, file):
    command = [sys.executable, "-S", "-B", "-m", "count"]
    user_code(tmp_path, "solver", "mine", solver(f"subprocess.check_output({command})"))
    (tmp_path / file).parent.mkdir(exist_ok=True)
    for value, made in ((3, 1), (3, 0), (4, 1)):
        (tmp_path / file).write_text(f"print({value})")
        assert sweep("seeds=1") == (made, value)


def versions():
    """The iterations of each version's runs."""
    return sorted(sfm_bench.load_runs("results").groupby("code").iterations.agg(sorted))


def test_two_builds_on_the_path_are_two_versions(sweep, tmp_path, monkeypatch):
    user_code(tmp_path, "solver", "mine", solver("subprocess.check_output('count.sh')"))
    for value, seeds in ((3, 2), (4, 1)):
        (folder := tmp_path / str(value)).mkdir()
        (folder / "count.sh").write_text(f"#!/bin/sh\necho {value}")
        (folder / "count.sh").chmod(0o755)
        monkeypatch.setenv("PATH", str(folder), prepend=":")
        assert sweep(f"seeds={seeds}") == (seeds, value)
    assert versions() == [[3, 3], [4]]


@needs_cc
@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="it needs the memory map")
def test_another_build_on_the_library_path_gives_new_runs(sweep, tmp_path, monkeypatch):
    user_code(tmp_path, "solver", "mine", solver("ctypes.CDLL('libcount.so').count()"))
    for value, seeds in ((3, 2), (4, 1)):
        (folder := tmp_path / str(value)).mkdir()
        library(folder / "libcount.so", f"int count(void) {{ return {value}; }}")
        monkeypatch.setenv("LD_LIBRARY_PATH", str(folder))
        assert [sweep(f"seeds={seeds}"), sweep("seeds=1")] == [(seeds, value), (0, value)]
    assert versions() == [[3, 3], [4]]


@needs_cc
@pytest.mark.slow
def test_a_crash_belongs_to_the_build_that_crashed(cli, sweep, tmp_path):
    user_code(tmp_path, "solver", "mine", solver("LIB.count()", "LIB = ctypes.CDLL('./it.so')"))
    library("it.so", "int count(void) { return 3; }")
    assert sweep() == (2, 3)
    library("it.so", "void _exit(int); int count(void) { _exit(7); }")
    assert cli("run", "-m", "-cd", tmp_path, *SMALL)[0] == 1
    assert versions() == [[0], [3, 3]]


INCLUDE = Path(sysconfig.get_path("include"))
needs_headers = pytest.mark.skipif(
    not (sys.platform == "linux" and shutil.which("cc") and (INCLUDE / "Python.h").exists()),
    reason="it needs Linux, a C compiler and Python's headers",
)


def compiled_module(name, value, file=None):
    """A module in C whose K is this expression. Like Cython's, it is run once in a process."""
    text = f"""#include <Python.h>
        static struct PyModuleDef module = {{PyModuleDef_HEAD_INIT, "{name}", 0, -1}};
        PyMODINIT_FUNC PyInit_{name}(void) {{
            PyObject *made = PyModule_Create(&module);
            PyModule_AddObject(made, "K", {value});
            return made;
        }}"""
    library(file or f"{name}.so", text, "-I", INCLUDE)


@needs_headers
@pytest.mark.slow
def test_a_compiled_module_that_is_rebuilt_during_a_sweep_is_another_version(sweep, tmp_path):
    head = """from rebuilt import K
def rebuild():
    if os.path.exists("new.so"):
        os.replace("new.so", "rebuilt.so")"""
    user_code(tmp_path, "solver", "mine", solver("rebuild() or K", head))
    compiled_module("rebuilt", "PyLong_FromLong(3)")
    compiled_module("rebuilt", "PyLong_FromLong(4)", "new.so")
    assert sweep("seeds=1", "first_seed=0,1") == (2, 4)
    assert versions() == [[3], [4]]


@needs_headers
@pytest.mark.slow
def test_what_a_compiled_module_imports_counts_in_every_job(sweep, tmp_path):
    user_code(tmp_path, "solver", "mine", solver("K.value", "from importing import K"))
    compiled_module("importing", 'PyImport_ImportModule("imported")')
    for value, made in ((3, 2), (3, 0), (4, 2)):
        (tmp_path / "imported.py").write_text(f"value = {value}")
        assert sweep("seeds=1", "first_seed=0,1") == (made, value)
    assert versions() == [[3, 3], [4, 4]]


@needs_headers
def test_an_old_build_of_a_module_that_the_user_imported_is_not_run(cli, tmp_path, monkeypatch):
    user_code(tmp_path, "solver", "mine", solver("K", "from held import K"))
    compiled_module("held", "PyLong_FromLong(3)")
    monkeypatch.syspath_prepend(tmp_path)
    import_module("held")
    compiled_module("held", "PyLong_FromLong(4)")
    code, text = cli("run", "-m", "-cd", tmp_path, *SMALL, "isolate=false")
    del sys.modules["held"]
    (tmp_path / "held.so").unlink()
    assert code == 1 and "held.so has changed" in text


@pytest.mark.parametrize("how", ["isolate=true", "isolate=false"])
def test_a_file_read_at_import_counts_and_its_old_runs_come_back_with_it(sweep, tmp_path, how):
    user_code(tmp_path, "solver", "mine", solver("K", "K = (HERE / 'k.txt').read_text()"))
    for value, expected in ((3, (2, 3)), (3, (0, 3)), (4, (2, 4)), (3, (0, 4))):
        (tmp_path / "k.txt").write_text(str(value))
        assert sweep(how) == expected


def test_a_file_that_was_missing_counts_when_it_appears(sweep, tmp_path):
    head = "try:\n    K = open('k.txt').read()\nexcept OSError:\n    K = 3"
    user_code(tmp_path, "solver", "mine", solver("K", head))
    assert [sweep(), sweep()] == [(2, 3), (0, 3)]
    (tmp_path / "k.txt").write_text("4")
    assert sweep() == (2, 4)


@pytest.mark.parametrize("path", ["'k.db'", "HERE / 'k.db'"])
def test_a_file_that_a_library_opens_from_c_counts_if_the_code_spells_it(sweep, tmp_path, path):
    count = f"sqlite3.connect({path}).execute('pragma user_version').fetchone()[0]"
    user_code(tmp_path, "solver", "mine", solver(count, "import sqlite3"))
    for value in (3, 4):
        with contextlib.closing(sqlite3.connect(tmp_path / "k.db")) as database:
            database.execute(f"pragma user_version = {value}")
        assert [sweep(), sweep()] == [(2, value), (0, value)]


def test_a_log_that_the_code_spells_does_not_stop_resuming(sweep, tmp_path):
    user_code(tmp_path, "solver", "mine", solver("open('log.txt', 'a').write('ran')"))
    (tmp_path / "log.txt").touch()
    assert [sweep(), sweep()] == [(2, 3), (0, 3)]


def test_a_folder_that_the_code_lists_counts(sweep, tmp_path):
    user_code(tmp_path, "solver", "mine", solver("len(os.listdir('parts'))"))
    (tmp_path / "parts").mkdir()
    for name, expected in (("a", (2, 1)), ("a", (0, 1)), ("b", (2, 2))):
        (tmp_path / "parts" / name).touch()
        assert sweep() == expected
    assert len(sfm_bench.load_runs("results")) == 2


def test_seeds_that_read_different_files_are_one_version(sweep, tmp_path):
    user_code(tmp_path, "solver", "mine", solver("open(f'{x.argmax()}.txt').read()"))
    for element in range(8):
        (tmp_path / f"{element}.txt").write_text("3")
    assert [sweep("seeds=4"), sweep("seeds=6")] == [(4, 3), (2, 3)]
    runs = sfm_bench.load_runs("results")
    assert len(runs) == 6 and runs.reads.nunique() > 1 and runs.code.nunique() == 1


def test_a_file_that_a_program_writes_for_the_solver_splits_no_version(sweep, tmp_path):
    count = "os.system(f'echo {x.argmax() + 1} > answer.txt') or open('answer.txt').read()"
    user_code(tmp_path, "solver", "mine", solver(count))
    assert [sweep("seeds=4")[0], sweep("seeds=4")[0]] == [4, 4]
    runs = sfm_bench.load_runs("results")
    assert len(runs) == 4 and runs.iterations.nunique() > 1 and runs.code.nunique() == 1


def test_temporary_files_do_not_stop_resuming(sweep, tmp_path):
    head = """import tempfile
def count():
    with tempfile.TemporaryDirectory() as folder:
        pathlib.Path(folder, 'in').write_text('3')
        subprocess.run(['cp', f'{folder}/in', f'{folder}/out'])
        return pathlib.Path(folder, 'out').read_text()"""
    user_code(tmp_path, "solver", "mine", solver("count()", head))
    assert [sweep(), sweep()] == [(2, 3), (0, 3)]


@pytest.mark.parametrize("edited", ["module", pytest.param("data", marks=pytest.mark.slow)])
def test_a_cached_kernel_follows_a_constant_from_another_file(sweep, tmp_path, edited):
    helper = tmp_path / f"helper_{uuid.uuid4().hex[:8]}.py"
    head = f"import numba\nfrom {helper.stem} import K\n@numba.njit('i8()', cache=True)\n"
    user_code(tmp_path, "solver", "mine", solver("count()", head + "def count(): return K"))
    for value in (3, 4):
        (tmp_path / "k.txt").write_text(str(value))
        helper.write_text(f"K = {value}" if edited == "module" else "K = int(open('k.txt').read())")
        assert sweep() == (2, value)


@pytest.mark.slow
def test_a_cached_kernel_that_is_imported_in_the_run_follows_a_file(sweep, tmp_path):
    text = "import numba\nK = int(open('k.txt').read())\n@numba.njit('i8()', cache=True)\n"
    (tmp_path / "late.py").write_text(text + "def count(): return K")
    head = "def count():\n    import late\n    return late.count()"
    user_code(tmp_path, "solver", "mine", solver("count()", head))
    for value in (3, 4):
        (tmp_path / "k.txt").write_text(str(value))
        assert sweep() == (2, value)


@pytest.mark.slow
def test_a_module_in_a_zip_file_counts(sweep, tmp_path, monkeypatch):
    user_code(tmp_path, "solver", "mine", solver("K", "from zipped import K"))
    for value in (3, 4):
        with zipfile.ZipFile(tmp_path / "modules.zip", "w") as archive:
            archive.writestr("zipped.py", f"K = {value}")
        monkeypatch.syspath_prepend(tmp_path / "modules.zip")
        assert [sweep(), sweep()] == [(2, value), (0, value)]


def install(site, name, version, requires=""):
    (info := site / f"{name}.dist-info").mkdir(parents=True, exist_ok=True)
    (info / "METADATA").write_text(f"Name: {name}\nVersion: {version}\n{requires}")
    (info / "RECORD").write_text(f"{name}.py,,\n")


def test_an_upgrade_of_cma_gives_new_runs(cli, tmp_path, monkeypatch):
    words = "run", "--dry-run", *SMALL[:3], "solver=cma_es"
    assert cli(*words[:1], *words[2:])[0] == 0 and "0 runs would" in cli(*words)[1]
    install(tmp_path / "site-packages", "cma", "99")
    monkeypatch.syspath_prepend(tmp_path / "site-packages")
    assert "1 runs would" in cli(*words)[1]


def test_every_library_that_our_numerical_code_imports_counts():
    names = {"sklearn": "scikit-learn", "PIL": "pillow"}
    moves_no_number = {"sfm_bench", "psutil", "threadpoolctl", "cloudpickle", "yaml", "omegaconf"}
    imported = set()
    for part in libraries.NUMERICAL_PARTS:
        for path in (ROOT / "sfm_bench" / part).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_bytes())):
                if isinstance(node, ast.Import | ast.ImportFrom):
                    imported.add((getattr(node, "module", "") or node.names[0].name).split(".")[0])
    found = {names.get(n, n) for n in imported - sys.stdlib_module_names - moves_no_number}
    assert "cma" in found and found <= set(libraries.NUMERICAL_LIBRARIES)
    assert all(libraries.version(name) == metadata.version(name) for name in found)


@pytest.mark.slow
def test_an_upgrade_of_what_the_users_library_requires_gives_new_runs(sweep, tmp_path, monkeypatch):
    site, outer, inner = tmp_path / "site-packages", "outer_library", "inner_library"
    install(site, outer, "1", f"Requires-Dist: {inner}>=1\n")
    (site / f"{outer}.py").write_text(f"from {inner} import K")
    monkeypatch.syspath_prepend(site)
    user_code(tmp_path, "solver", "mine", solver("K", f"from {outer} import K"))
    for version, made in ((3, 2), (3, 0), (14, 2)):
        install(site, inner, version)
        (site / f"{inner}.py").write_text(f"K = {version}")
        assert sweep() == (made, version)


@pytest.mark.parametrize("text", [".", "'*'", "'..'", "'**/*'"])
def test_an_option_that_is_only_punctuation_is_no_path(sweep, tmp_path, text):
    user_code(tmp_path, "solver", "mine", solver(3, options="mark"), "mark: null")
    assert sweep(f"solver.mark={text}") == (2, 3)
    (tmp_path / "log.txt").write_text("new")
    assert sweep(f"solver.mark={text}") == (0, 3)
    assert set(sfm_bench.load_runs("results").inputs) == {"{}"}


def test_the_decimal_mark_is_no_path(cli, tmp_path):
    (tmp_path / "edges.csv").write_text("source,target,capacity\ns,a,1.5\na,t,2.5\n")
    words = "problem=dimacs", "problem.path=edges.csv", "problem.source=s", "problem.sink=t"
    words = "run", *words, "problem.decimal=.", "solver=min_norm_point"
    assert "1 runs to make" in cli(*words)[1]
    (tmp_path / "log.txt").write_text("new")
    assert "0 runs to make" in cli(*words)[1]
    assert list(json.loads(sfm_bench.load_runs("results").inputs[0])) == ["problem.path"]


def test_a_macs_folder_notes_are_no_input(sweep, tmp_path):
    user_code(
        tmp_path, "solver", "mine", solver("len(os.listdir(data))", options="data"), "data: d"
    )
    (tmp_path / "d").mkdir()
    (tmp_path / "d" / "a.txt").touch()
    assert sweep() == (2, 1)
    (tmp_path / "d" / ".DS_Store").write_text("window")
    assert sweep() == (0, 1)


def test_a_sweep_resumes_from_another_folder_and_after_a_move(sweep, tmp_path, monkeypatch):
    first, copy, moved = (tmp_path / name for name in ("first", "copy", "moved"))
    user_code(first, "solver", "mine", solver("(HERE / 'k.txt').read_text()"))
    (first / "k.txt").write_text("3")
    monkeypatch.chdir(first)
    assert sweep(folder=first) == (2, 3)
    monkeypatch.chdir(tmp_path)
    assert sweep(folder=first) == (0, 3)
    shutil.copytree(first, copy)
    (copy / "k.txt").write_text("4")
    assert sweep(folder=copy) == (2, 4)
    first.rename(moved)
    assert sweep(folder=moved) == (0, 3)


@pytest.mark.parametrize("path", ["'k.txt'", "os.path.abspath('k.txt')"])
def test_a_path_from_the_working_directory_follows_it(sweep, tmp_path, monkeypatch, path):
    user_code(tmp_path / "code", "solver", "mine", solver(f"open({path}).read()"))
    for name, value, made in (("a", 3, 2), ("b", 3, 0), ("c", 4, 2)):
        (tmp_path / name).mkdir()
        (tmp_path / name / "k.txt").write_text(str(value))
        monkeypatch.chdir(tmp_path / name)
        assert sweep(folder=tmp_path / "code") == (made, value)
