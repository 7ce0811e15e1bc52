"""Built-in runs are reused. Those of the user's code are made again, unless resume=true."""

import ast
import json
import shutil
import subprocess
import sys
import uuid
from importlib import metadata
from pathlib import Path

import pandas as pd
import pytest
from support import ROOT, user_code
from support import counting_solver as solver

import sfm_bench
from sfm_bench.analysis.selection import newest_versions
from sfm_bench.runs.identity import libraries
from sfm_bench.store import files
from sfm_bench.store.results import load_results

SMALL = ["problem=graph_cut", "problem.n=8", "budget.iterations=50", "solver=mine"]
RESUME = "resume=true"
needs_cc = pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")
pytestmark = pytest.mark.filterwarnings("ignore:making")


@pytest.fixture
def sweep(cli):
    """Run two seeds; gives how many runs were made, and the iterations of all that then load."""

    def call(*words):
        code, call.text = cli("run", "-m", "-cd", ".", *SMALL, "seeds=2", *words)
        assert code == 0, call.text
        made = int(call.text.partition(" runs to make")[0].split()[-1])
        return made, sorted(sfm_bench.load_runs("results").iterations)

    return call


def reads_k(tmp_path, value):
    """A solver that takes as many iterations as a file says, which nothing names."""
    user_code(tmp_path, "solver", "mine", solver("open('k.txt').read()", options="k=0"))
    Path("k.txt").write_text(str(value))


def test_remade_runs_replace_the_old_everywhere_and_no_file_is_lost(cli, sweep, tmp_path):
    reads_k(tmp_path, 3)
    assert sweep() == (2, [3, 3]) and RESUME not in sweep.text
    before = {path: path.read_bytes() for path in files.run_files(tmp_path / "results")}
    Path("k.txt").write_text("4")
    assert sweep(RESUME) == (0, [3, 3]) and "warning" not in sweep.text  # the user has vouched
    assert sweep() == (2, [4, 4])
    (line,) = (line for line in sweep.text.splitlines() if RESUME in line)
    assert "2 stored runs" in line and sweep(RESUME, "seeds=3") == (1, [4, 4, 4])
    assert all(path.read_bytes() == content for path, content in before.items())
    assert len(files.run_files(tmp_path / "results")) == 5
    assert len(sfm_bench.load_hits("results")) == 21
    last = sfm_bench.load_traces("results").groupby("run_id").iterations
    assert list(last.max()) == [4] * 3 and set(last.size()) == {5}
    sfm_bench.export_tables("results", out="tables", format="csv")
    assert list(pd.read_csv("tables/runs.csv").iterations) == [4] * 3


def test_a_failure_replaces_an_earlier_commands_success(cli, sweep, tmp_path):
    reads_k(tmp_path, 3)
    sweep()
    Path("k.txt").unlink()
    assert cli("run", "-cd", ".", *SMALL, "seeds=2")[0] == 1
    assert list(sfm_bench.load_runs("results").status) == ["failed"] * 2


def test_seeds_that_were_not_remade_are_kept_apart_once_a_remade_one_differs(sweep, tmp_path):
    def versions():
        return sorted(sfm_bench.load_runs("results").groupby("code").iterations.agg(sorted))

    reads_k(tmp_path, 3)
    sweep("seeds=4"), sweep("seeds=3"), sweep("first_seed=4", "seeds=1")
    assert versions() == [[3] * 5]
    Path("k.txt").write_text("4")
    sweep("seeds=1"), sweep("seeds=2", RESUME)
    assert [4, 4] in versions() and sum(versions(), []).count(3) == 3  # noqa: RUF017


def test_resuming_never_takes_an_older_commands_runs_for_jobs_that_it_did_not_reach(
    cli, sweep, tmp_path, monkeypatch
):
    def save_one(*arguments, save=files.save):
        save(*arguments)
        raise KeyboardInterrupt

    reads_k(tmp_path, 3)
    sweep("+solver.k=1,2")
    Path("k.txt").write_text("4")
    with monkeypatch.context() as patch:
        patch.setattr(files, "save", save_one)
        code, text = cli("run", "-m", "-cd", ".", *SMALL, "seeds=2", "+solver.k=1,2")
    assert code == 130 and RESUME in text.splitlines()[-1]
    assert sweep("+solver.k=1,2", RESUME) == (3, [4] * 4)


def test_a_program_that_imports_an_edited_helper_is_run_again(cli, tmp_path):
    Path("main.py").write_text("from helper import SET\nprint('value', SET)")
    words = "problem=iwata", "problem.n=6", "solver=external", "shuffle=false"
    for chosen in ("''", "'2 3 4 5'"):
        Path("helper.py").write_text(f"SET = {chosen}")
        sfm_bench.run(*words, f"solver.command={sys.executable} -S -B main.py")
        members = list(map(int, chosen.strip("'").split()))
        value = len(members) * (6 - len(members)) - sum(5 * (j + 1) - 12 for j in members)
        assert list(sfm_bench.load_runs("results").value) == [value]


READERS = {
    "parquet": "__import__('pandas').read_parquet(''.join(['w.', 'parquet'])).w[0]",
    "thread": "__import__('concurrent.futures').futures.ThreadPoolExecutor()"
    ".submit(lambda: open('w' + '.txt').read()).result()",
    "linecache": "__import__('linecache').getline(os.path.abspath('w' + '.txt'), 1)",
    "existence": "40 if os.path.exists('large') else 4",
    "variable": "os.environ['SFM_' + 'TEST']",
}


@pytest.mark.parametrize("read", READERS.values(), ids=READERS)
def test_a_problem_is_certified_again_whatever_it_reads(cli, tmp_path, monkeypatch, read):
    """The prize is on one set of 2¹⁰, which no sample of the function's values would notice."""
    source = f"""
        def it():
            prize = float({read})
            return sfm_bench.BlackBox(lambda m: -prize * m.all(), 10)
    """
    user_code(tmp_path, "problem", "mine", source)
    for prize in (4, 40):
        pd.DataFrame({"w": [prize]}).to_parquet("w.parquet")
        Path("w.txt").write_text(str(prize))
        monkeypatch.setenv("SFM_TEST", str(prize))
        sfm_bench.run("problem=mine", "solver=min_norm_point", config_dir=".")
        (run,) = sfm_bench.load_runs("results").itertuples()
        assert (run.optimum, run.value, run.certified) == (-prize, -prize, True)
        Path("large").touch()


DESCENT = """
    def it(oracle, x, rng):
        while True:
            for _ in range(TIMES):
                g = oracle.subgradient(x)
            yield (x := np.clip(x - 0.05 * g, 0, 1))
"""


@pytest.mark.parametrize("resume", ["resume=false", RESUME])
def test_slow_fast_and_slow_code_again_is_a_regression(cli, tmp_path, resume):
    path = user_code(tmp_path, "solver", "mine", DESCENT)
    text, words = path.read_text(), ["run", "-cd", ".", *SMALL, "seeds=12", resume]
    for times in (3, 1, 3):
        path.write_text(text.replace("TIMES", str(times)))
        assert "12 runs to make" in cli(*words)[1]
        if times == 1:
            shutil.copytree("results", "fast")
    code, printed = cli("compare", "fast", "results", "--time-margin", "inf")
    assert code == 1 and "Regression" in printed
    assert set(newest_versions(sfm_bench.load_runs("results")).queries) == {1 + 3 * 8 * 50}


def test_built_in_code_that_comes_back_is_reused_and_is_the_newest(cli, monkeypatch):
    for version, made in (("one", 2), ("two", 2), ("one", 0)):
        monkeypatch.setattr(libraries, "package_code", lambda version=version: version)
        assert f"{made} runs to make" in cli("run", *SMALL[:3], "seeds=2", "isolate=false")[1]
        assert list(newest_versions(sfm_bench.load_runs("results")).code) == [version] * 2
    traces = sfm_bench.load_traces("results").drop(columns=["run_id", "seconds"])
    assert len(traces) == 2 * len(traces.drop_duplicates())


def test_an_objects_runs_replace_those_of_the_last_call(tmp_path):
    def go(count, **more):
        def mine(oracle, x, rng):
            return (x + 0 * oracle.subgradient(x) for _ in range(count))

        sfm_bench.benchmark("iwata", mine, seeds=2, out=tmp_path, progress=False, **more)
        return list(sfm_bench.load_runs(tmp_path).iterations), len(files.run_files(tmp_path))

    assert go(3) == ([3, 3], 2)
    with pytest.warns(sfm_bench.BenchWarning, match=RESUME):
        assert go(3) == ([3, 3], 4)
    assert go(3, resume=True) == ([3, 3], 4) and go(4, resume=True) == ([4, 4], 6)


@pytest.mark.parametrize("value", ["data", "'data/**/*.txt'", "[data/a.txt,data/in/b.txt]"])
def test_resuming_ends_when_a_named_folder_glob_or_file_changes(sweep, tmp_path, value):
    user_code(tmp_path, "solver", "mine", solver(2, options="files"), "files: null")
    Path("data/in").mkdir(parents=True)
    Path("data/a.txt").write_text("1")
    Path("data/in/b.txt").write_text("2")
    words = f"solver.files={value}", "seeds=1", RESUME
    assert sweep(*words) == (1, [2])
    Path("data/.DS_Store").write_text("window")
    assert sweep(*words) == (0, [2])
    Path("data/in/b.txt").write_text("3")
    assert sweep(*words) == (1, [2, 2])
    Path("data/a.txt").rename("data/c.txt")
    assert sweep(*words)[0] == 1


@pytest.mark.parametrize(
    "load", ["import {0}", "__import__('{0}'.lower())", "def later():\n    import {0}"]
)
def test_resuming_ends_when_a_helper_changes(sweep, tmp_path, load):
    helper = tmp_path / f"helper_{uuid.uuid4().hex[:8]}.py"
    user_code(tmp_path, "solver", "mine", solver(2, load.format(helper.stem)))
    for text, made in (("A = 1", 1), ("A = 1", 0), ("A = 2", 1)):
        helper.write_text(text)
        assert sweep("seeds=1", RESUME)[0] == made


@pytest.mark.parametrize(
    ("log", "write"),
    [
        ("out/log.txt", "open(log, 'a').write('ran')"),
        ("out/log.txt", "np.savetxt(t := log + '.part', [1]); os.replace(t, log)"),
        ("out", "np.savetxt(f'{log}/{time.time()}.txt', [1])"),
    ],
    ids=["appended", "replaced by the same", "folder"],
)
def test_a_named_output_neither_stops_resuming_nor_doubles_a_seed(sweep, tmp_path, log, write):
    user_code(tmp_path, "solver", "mine", solver(2, "", "log", write), f"log: {log}")
    Path("out").mkdir()
    assert [sweep(), sweep(), sweep(RESUME)] == [(2, [2, 2]), (2, [2, 2]), (0, [2, 2])]


def test_runs_from_before_and_after_an_edit_of_their_input_are_not_pooled(cli, tmp_path):
    source = """
        def it(data):
            if os.path.exists("edit"):
                open(data, "w").write("40")
            return sfm_bench.Modular([-float(open(data).read())])
    """
    user_code(tmp_path, "problem", "mine", source, "data: w.txt")
    Path("w.txt").write_text("4")
    words = "problem=mine", "solver=min_norm_point"
    sfm_bench.run(*words, config_dir=".")
    Path("edit").touch()
    sfm_bench.run(*words, "first_seed=1", config_dir=".")
    runs = sfm_bench.load_runs("results")
    assert list(runs.optimum) == [-4, -40] and runs.problem_id.nunique() == 2


@pytest.mark.filterwarnings("ignore:.*changed during")
def test_an_input_that_is_replaced_during_a_sweep_splits_its_runs(sweep, tmp_path):
    edit = "Path('k.txt').read_text() == '3' and (Path('k.txt').write_text('4'), time.sleep(0.05))"
    source = solver("open(k).read()", "import time\nfrom pathlib import Path", "k", edit)
    user_code(tmp_path, "solver", "mine", source, "k: k.txt\n")
    Path("k.txt").write_text("3")
    sweep("seeds=3")
    first, second, third = sfm_bench.load_runs("results").inputs
    assert first != second == third != "{}" and "k.txt changed during the sweep" in sweep.text


def test_two_stores_keep_results_that_differ_and_share_those_that_agree(sweep, tmp_path):
    reads_k(tmp_path, 3)
    for store, value in (("results", "3"), ("same", "3"), ("other", "4")):
        Path("k.txt").write_text(value)
        sweep(f"out={store}")
    assert len(load_results("results", "same").runs) == 2
    both = load_results("other", "results")
    assert sorted(both.runs.groupby("code").iterations.agg(list)) == [[3, 3], [4, 4]]
    assert sorted(both.traces.groupby("run_id").size()) == [4, 4, 5, 5]


@pytest.mark.parametrize("text", [".", "'**/*'"])
def test_an_option_that_is_only_punctuation_is_no_path(cli, tmp_path, text):
    user_code(tmp_path, "solver", "mine", solver(3, options="mark"), f"mark: {text}")
    assert list(sfm_bench.run(*SMALL, "out=.hidden", config_dir=".").inputs) == ["{}"]


def library(count):
    text = f"int count(void) {{ return {count}; }}"
    subprocess.run(
        ["cc", "-shared", "-fPIC", "-oit.so", "-xc", "-"], input=text.encode(), check=True
    )


@needs_cc
def test_a_rebuilt_library_is_loaded_and_a_process_that_holds_the_old_says_so(cli, sweep, tmp_path):
    head = "import ctypes\nLIB = ctypes.CDLL(os.path.abspath('it.so'))"
    user_code(tmp_path, "solver", "mine", solver("LIB.count()", head))
    for count in (3, 4):
        library(count)
        assert sweep() == (2, [count] * 2)
    if sys.platform == "linux":
        code, text = cli("run", "-cd", ".", *SMALL, "isolate=false")
        assert code == 2 and "it.so has changed" in text


@pytest.mark.slow
def test_a_cached_kernel_follows_a_constant_from_another_file(sweep, tmp_path):
    head = "import numba\nK = int(open('k.txt').read())\n@numba.njit('i8()', cache=True)\n"
    user_code(tmp_path, "solver", "mine", solver("count()", head + "def count(): return K"))
    for value in (3, 4):
        Path("k.txt").write_text(str(value))
        assert sweep() == (2, [value] * 2)


def test_a_store_whose_runs_are_a_link_resumes_and_loads(cli, tmp_path):
    for name in ("results", "disk"):
        Path(name).mkdir()
    Path("results/runs").symlink_to("../disk")
    Path("disk/loop").symlink_to("../results")
    for made in (2, 0):
        assert f"{made} runs to make" in cli("run", *SMALL[:3], "seeds=2")[1]
        assert len(sfm_bench.load_runs("results")) == len(files.run_files(Path("results"))) == 2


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
    moves_no_number |= {"charset_normalizer", "xopen"}
    imported = set()
    for part in libraries.NUMERICAL_PARTS:
        for path in (ROOT / "sfm_bench" / part).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_bytes())):
                if isinstance(node, ast.Import | ast.ImportFrom):
                    imported.add((getattr(node, "module", "") or node.names[0].name).split(".")[0])
    found = {names.get(n, n) for n in imported - sys.stdlib_module_names - moves_no_number}
    assert "cma" in found and found <= set(libraries.NUMERICAL_LIBRARIES)
    assert all(libraries.version(name) == metadata.version(name) for name in found)


def test_the_decimal_mark_is_no_path(cli, tmp_path):
    (tmp_path / "edges.csv").write_text("source,target,capacity\ns,a,1.5\na,t,2.5\n")
    words = "problem=dimacs", "problem.path=edges.csv", "problem.source=s", "problem.sink=t"
    words = "run", *words, "problem.decimal=.", "solver=min_norm_point"
    assert "1 runs to make" in cli(*words)[1]
    (tmp_path / "log.txt").write_text("new")
    assert "0 runs to make" in cli(*words)[1]
    assert list(json.loads(sfm_bench.load_runs("results").inputs[0])) == ["problem.path"]
