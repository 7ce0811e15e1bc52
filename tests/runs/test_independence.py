"""A run's numbers depend on its config and its seed alone."""

import decimal
import os
import random
import shutil
import subprocess
import sys
import threading
import uuid
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import counting_solver, user_code

import sfm_bench
from sfm_bench import tracking

SMALL = ["problem=graph_cut", "problem.n=6", "budget.iterations=3"]
pytestmark = pytest.mark.filterwarnings("ignore:making")

# Each line reads some state, and changes it for whoever comes next.
LEAKY = """
import decimal, random, sys
SEEN, AT_IMPORT = [], np.random.rand()

def inherited(table):
    table["visits"][0] += 1
    SEEN.append(0)
    found = [table["visits"][0], len(SEEN), AT_IMPORT, random.random(), np.random.rand()]
    found += [len(os.environ.get("SFM_LEFT", "")), decimal.getcontext().prec, len(os.getcwd())]
    found += [np.geterr()["under"] == "ignore", "left" in sys.path]
    os.environ["SFM_LEFT"] = os.environ.get("SFM_LEFT", "") + "x"
    decimal.getcontext().prec -= 1
    np.seterr(under="warn"), sys.path.append("left"), os.chdir("..")
    return np.sin(np.arange(1, 7) * sum(found))
"""
SOLVER = """
def it(oracle, x, rng, table):
    oracle.subgradient(x)
    yield inherited(table) ** 2
"""
PROBLEM = "def it(table): return sfm_bench.Modular(inherited(table))"


def rows(runs):
    assert not any(runs.error), runs.error[0]
    keys = zip(runs.problem, runs.solver, runs.seed, strict=True)
    return dict(
        zip(keys, runs[["extension_value", "value", "optimum"]].values.tolist(), strict=True)
    )


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    folder = tmp_path_factory.mktemp("leaky")
    for group, name, source in (("solver", "a", SOLVER), ("solver", "b", SOLVER)):
        user_code(folder, group, name, LEAKY + source, "table: {visits: [0]}")
    user_code(folder, "problem", "own", LEAKY + PROBLEM, "table: {visits: [0]}")

    def run(*words):
        out = f"out={folder / uuid.uuid4().hex}"
        return rows(sfm_bench.run("budget.iterations=3", out, *words, config_dir=folder))

    run.alone = {}
    for solver, seed in ((solver, seed) for solver in "ab" for seed in range(3)):
        run.alone |= run("problem=own", f"solver={solver}", f"first_seed={seed}")
    return run


@settings(max_examples=10)
@given(
    st.permutations("ab"),
    st.permutations(range(3)),
    st.booleans(),
    st.sampled_from(["isolate=true", "isolate=false"]),
)
def test_a_seed_gives_its_row_alone_and_in_any_order(sweep, solvers, seeds, together, how):
    chosen = "seeds=3" if together else f"first_seed={','.join(map(str, seeds))}"
    np.random.rand(), random.random()  # noqa: NPY002
    before = dict(os.environ), Path.cwd(), decimal.getcontext().prec, random.getstate()
    assert sweep("problem=own", f"solver={','.join(solvers)}", chosen, how) == sweep.alone
    assert before == (dict(os.environ), Path.cwd(), decimal.getcontext().prec, random.getstate())
    assert len({row[0] for row in sweep.alone.values()}) == 3  # the seeds draw differently


@pytest.mark.slow
@pytest.mark.parametrize("launcher", ["cores", "joblib", "submitit_local"])
def test_and_under_any_launcher(sweep, launcher):
    assert (
        sweep("problem=own", "solver=b,a", "seeds=3", f"hydra/launcher={launcher}") == sweep.alone
    )


@pytest.mark.parametrize("how", ["isolate=true", "isolate=false"])
def test_certifying_leaves_nothing_in_the_function_for_the_first_run(cli, tmp_path, how):
    source = """
        CALLS = []
        def f(mask):
            CALLS.append(0)
            return float(mask @ [1, -2, 3, -4]) + 1e-12 * len(CALLS) * mask.any()
        def it():
            return sfm_bench.BlackBox(f, 4)
    """
    user_code(tmp_path, "problem", "own", source)
    words = "problem=own", "solver=subgradient", "budget.iterations=2", how
    together = sfm_bench.run(*words, "seeds=2", config_dir=".").extension_value
    assert sfm_bench.run(*words, "first_seed=1", config_dir=".").extension_value[0] == together[1]


CALLS = []


@pytest.mark.parametrize("held", [None, threading.Lock()], ids=["pickled", "forked"])
@pytest.mark.filterwarnings("ignore:.*cannot be sent")
def test_benchmark_gives_each_seed_its_own_objects(held):
    closed = []

    def leaky(oracle, x, rng, weights, table):
        weights += 1
        for kept in (CALLS, closed, table["seen"]):
            kept.append(held)
        np.sfm_left = getattr(np, "sfm_left", 0) + 1
        sizes = len(CALLS) + len(closed) + len(table["seen"]) + np.sfm_left
        draws = random.random() + np.random.rand()  # noqa: NPY002
        oracle.subgradient(x)
        yield np.sin(weights * sizes + draws) ** 2

    def go(names, **more):
        solvers = dict.fromkeys(names, (leaky, options))
        return rows(sfm_bench.benchmark(("iwata", {"n": 6}), solvers, progress=False, **more).runs)

    options = {"weights": np.arange(6.0), "table": {"seen": []}}
    together = go("ab", seeds=3)
    assert go("b", seeds=1, first_seed=2).items() <= together.items()
    assert go("ba", seeds=2, first_seed=1).items() <= together.items()
    assert not (CALLS or closed or options["table"]["seen"] or options["weights"][0])


def test_options_are_copied_in_this_process_too():
    def leaky(oracle, x, rng, counts):
        counts += 1
        return (x + 0 * oracle.subgradient(x) for _ in range(counts[0]))

    solver = leaky, {"counts": np.zeros(1, int)}
    found = sfm_bench.benchmark("iwata", solver, seeds=3, isolate=False, progress=False)
    assert list(found.runs.iterations) == [1] * 3


def test_asv_and_the_gate_start_each_run_afresh(cli, tmp_path):
    user_code(tmp_path, "solver", "mine", counting_solver("len(S)", "S = []", "", "S.append(0)"))
    case = tracking.Case("mine", "iwata", config_dir=".")
    assert [case.run(seed)["iterations"] for seed in (0, 0, 1)] == [1] * 3


def iterations(*words):
    runs = sfm_bench.run(*SMALL[:2], "solver=mine", "seeds=3", *words, config_dir=".")
    assert not any(runs.error), runs.error[0]
    return list(runs.iterations)


@pytest.mark.parametrize(
    ("head", "count"),
    [
        ("FILE = open('counts', 'rb', 0)", "FILE.read(1)"),
        (
            "from concurrent.futures import ThreadPoolExecutor\n"
            "POOL = ThreadPoolExecutor(1); POOL.submit(int).result()",
            "POOL.submit(int, 1).result(10)",
        ),
        (
            "import subprocess\nP = subprocess.Popen(['cat', 'counts'], 0, stdout=-1)",
            "P.stdout.read(1)",
        ),
    ],
    ids=["an open file", "a thread", "a program"],
)
def test_what_an_import_leaves_running_is_each_runs_own(cli, tmp_path, head, count):
    Path("counts").write_text("123")
    user_code(tmp_path, "solver", "mine", counting_solver(count, head))
    assert iterations() == [1] * 3


@pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")
def test_the_state_of_c_code_is_each_runs_own_and_its_generator_is_seeded(cli, tmp_path):
    text = b"int rand(void); int n; int count(void) { return ++n + 10 * (rand() % 99); }"
    subprocess.run(["cc", "-shared", "-fPIC", "-oit.so", "-xc", "-"], input=text, check=True)
    head = "import ctypes\nLIB = ctypes.CDLL(os.path.abspath('it.so'))"
    user_code(tmp_path, "solver", "mine", counting_solver("LIB.count()", head))
    counts = iterations()
    assert [count % 10 for count in counts] == [1] * 3 and len(set(counts)) > 1
    assert iterations("first_seed=2", "seeds=1") == counts[2:]


@pytest.mark.slow
@pytest.mark.parametrize("signature", ["", "'i8()', "])
def test_numba_is_seeded_keeps_to_its_threads_and_compiles_off_the_clock(cli, tmp_path, signature):
    head = f"""import numba
@numba.njit({signature}parallel=True)
def count():
    return np.random.randint(1, 30) + 100 * numba.get_num_threads() + int(np.zeros(9).sum())"""
    user_code(tmp_path, "solver", "mine", counting_solver("count()", head))
    counts = iterations("budget.seconds=0.25", "seeds=2")  # less than compiling takes
    assert all(100 < count < 130 for count in counts) and len(set(counts)) == 2
    assert iterations("first_seed=1", "seeds=1") == counts[1:]


@pytest.mark.parametrize(
    ("head", "before", "loads"),
    [("import NAME", "pass", 2), ("", "import NAME", 1), ("", "__import__('NAME')", 2)],
    ids=["at import, and once to plan", "in the solver", "by a computed name"],
)
def test_a_library_is_not_loaded_for_each_run(cli, tmp_path, monkeypatch, head, before, loads):
    name, site = f"library_{uuid.uuid4().hex[:8]}", tmp_path / "site-packages"
    site.mkdir()
    (site / f"{name}.py").write_text("with open('loads', 'a') as log: log.write('x')")
    monkeypatch.syspath_prepend(site)
    user_code(
        tmp_path, "solver", "mine", counting_solver(1, head, "", before).replace("NAME", name)
    )
    assert iterations("seeds=5") == [1] * 5 and len(Path("loads").read_text()) == loads


def test_what_a_run_writes_to_a_file_that_stays_open_is_kept(cli, tmp_path):
    head = "LOG = open('log', 'a'); LOG.write('i'); LATE = []"
    before = "LOG.write('r'); LATE.append(open('late', 'a')); LATE[0].write('r')"
    user_code(tmp_path, "solver", "mine", counting_solver(1, head, "", before))
    iterations()
    assert Path("log").read_text().endswith("irrr") and Path("late").read_text() == "rrr"


@pytest.mark.slow
def test_a_set_of_strings_has_one_order_from_a_shell_and_from_python(cli, tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONHASHSEED", raising=False)
    count = "1 + [*map(int, set(map(str, range(500))))].index(7)"
    user_code(tmp_path, "solver", "mine", counting_solver(count))
    command = sys.executable, "-m", "sfm_bench", "run", "-cd", ".", *SMALL[:2], "solver=mine"
    subprocess.run([*command, "out=shell"], check=True, capture_output=True)
    assert iterations() == 3 * list(sfm_bench.load_runs("shell").iterations)
