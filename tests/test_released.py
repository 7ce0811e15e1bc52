"""Programs written against 6c3a32c and 47faf78. Each passes there.

One is edited only for a break that has its upgrade step in CHANGELOG.md.
"""

import json
from functools import partial

import numpy as np
import pytest

import sfm_bench

NAMES = """BenchWarning BlackBox Coverage Cut FunctionError InputError LogDet Modular
MutualInformation Oracle SetFunction SolverError Step Stream Sum assert_no_regression load_hits
load_runs load_traces minimize minimize_online run"""
RUN_COLUMNS = """run_id problem solver extension noise seed n online status error stop iterations
queries surrogate_calls seconds value gap extension_value extension_gap rounded_gap lower_bound
static_regret dynamic_regret realised_static_regret realised_dynamic_regret path_length
static_bound dynamic_bound gradient_moment optimum certified optimum_lower optimum_upper certificate
scale accuracy step mu lipschitz mean_extension_gap gap_bound moment_bound variation given solution
picture problem_id instance config inputs code package_code commit versions machine machine_info
threads command created"""


def test_the_names():
    assert set(NAMES.split()) <= set(sfm_bench.__all__)


def test_a_solver_with_options_called_x0_callback_and_trace():
    """Since 0.3.0 these names are `minimize`'s own, and the error gives the upgrade step."""

    def named(oracle, start, rng, *, x0, callback, trace):
        trace.append(callback(x0))
        oracle.chain([0, 1])
        yield sfm_bench.Step(start, -1.0)

    def loose(oracle, start, rng, **options):
        return named(oracle, start, rng, **options)

    for solver in (named, loose):
        log, f = [], sfm_bench.Modular([-1, 2])
        options = {"x0": "a", "callback": str.upper, "trace": log}
        for name, value in (*options.items(), ("trace", True), ("callback", None)):
            with pytest.raises(sfm_bench.InputError, match=f"partial.solver, {name}="):
                sfm_bench.minimize(f, 2, named, 0, 5, **{name: value})
        result = sfm_bench.minimize(f, 2, partial(solver, **options), 0, 5)
        assert log == ["A"] and (result.value, result.stop, result.queries) == (-1, "converged", 2)


def test_a_subclass_with_its_own_chain_and_rounding():
    class Mine(sfm_bench.SetFunction):
        rounding = 1e-9

        def value(self, mask):
            return mask.sum() ** 0.5 - 2.0 * mask[0]

        def chain(self, order):
            return np.arange(1, self.n + 1) ** 0.5 - 2.0 * (order == 0).cumsum()

    cut = sfm_bench.Cut(3, [3, 1], [1, 4], [0.5, 0.25], [0, 0, 1], directed=True, offset=1)
    result = sfm_bench.minimize(sfm_bench.Sum([Mine(3), cut]), 3, "frank_wolfe", pairwise=True)
    assert result.set.tolist() == [True, False, False] and result.value == pytest.approx(0.5)


def test_a_stream():
    result = sfm_bench.minimize_online(lambda k, s: (k - 4.5) * s[0], 1, 10, "online_subgradient")
    assert result.path_length == 1 and result.sets.shape == (10, 1)


def test_a_sweep_its_columns_and_its_packed_answer(cli):
    words = ["problem=iwata", "problem.n=10", "solver=min_norm_point,subgradient", "seeds=2"]
    assert cli("run", "-m", *words, "budget.chains=100", "draw=1", "isolate=false")[0] == 0
    runs = sfm_bench.load_runs("results")
    assert set(RUN_COLUMNS.split()) <= set(runs) and len(sfm_bench.load_hits("results")) == 28
    assert set(runs.optimum) == {-84} and set(runs.scale) == {46.5}
    for run in runs.itertuples():
        bits = np.unpackbits(np.frombuffer(bytes.fromhex(run.solution), np.uint8), count=run.n)
        weights = 5 * np.arange(1, 11) - 20
        assert bits.sum() * (10 - int(bits.sum())) - weights @ bits == run.value
        assert json.loads(run.config)["budget"]["chains"] == 100
    assert cli("compare", "results", "results", "--markdown", "--time-margin", "inf")[0] == 0


def test_a_subclass_of_cut_keeps_its_own_attributes():
    class Priced(sfm_bench.Cut):
        def __init__(self):
            self.penalty, self.nodes, self.reach = 3.0, 2, "far"
            super().__init__(2, [0], [1], [1.0])

        def value(self, mask):
            return super().value(mask) + self.penalty * mask.sum() / self.nodes

    assert sfm_bench.Sum([Priced(), sfm_bench.Modular([1, 1])])([True, False]) == 3.5


def test_the_experiments_names(cli):
    paper = "approximate_notebooks approximate_text clustering_notebooks clustering_text context"
    paper += " cost dynamic logdet_notebooks logdet_text moments per_set static static_long"
    others = "noise online quickstart regret_growth reuse scaling second_moment standard tracking"
    names = {*others.split(), "tuning", *(f"paper_{name}" for name in paper.split())}
    assert names <= set(cli("list", "--all")[1].split())
    assert cli("run", "experiment=paper_online_text", "seeds=1", "--dry-run")[0] == 0


# The second release, 47faf78.


def test_the_second_releases_names():
    from sfm_bench import tracking

    added = "benchmark export_tables load_scores load_solutions write_report"
    assert set(added.split()) <= set(sfm_bench.__all__)
    assert {"Case", "Chains", "Offline", "Online", "Speed", "Suite"} <= set(tracking.__all__)


def test_a_benchmark_of_live_objects_and_what_reads_its_store(tmp_path):
    def mine(oracle, x, rng, *, step=0.1):
        while True:
            x = np.clip(x - step * oracle.subgradient(x), 0, 1)
            yield x

    problems = {"own": (lambda s: s.sum() ** 0.5 - 2.0 * s[0], 5)}
    solvers = {"mine": (mine, {"step": 0.2}), "wolfe": "min_norm_point"}
    found = sfm_bench.benchmark(problems, solvers, seeds=2, chains=20, out=tmp_path, progress=False)
    assert list(found.runs.value) == [-1] * 4 and len(found.summary) == 2
    assert len(sfm_bench.load_scores(tmp_path)) == 2
    assert set(sfm_bench.load_solutions(tmp_path).query("selected").element) == {0}
    written = sfm_bench.export_tables(tmp_path, out=tmp_path / ".tables", format="csv")
    assert {path.name for path in written} == {"runs.csv", "traces.csv", "hits.csv"}


def test_a_script_that_imports_its_solver_and_names_its_files(cli, tmp_path, monkeypatch):
    (tmp_path / "solver").mkdir()
    (tmp_path / "solver/own.yaml").write_text("_target_: released_own.it\ncount: n.txt\nlog: log\n")
    (tmp_path / "n.txt").write_text("3")
    (tmp_path / "released_own.py").write_text(
        "EXTRA = 0\ndef it(oracle, x, rng, count, log):\n    open(log, 'a').write('ran')\n"
        "    for _ in range(int(open(count).read()) + EXTRA):\n"
        "        oracle.subgradient(x)\n        yield x\n"
    )
    words = "problem=iwata", "problem.n=6", "solver=own"
    (run,) = sfm_bench.run(*words, config_dir=".").itertuples()
    assert run.iterations == 3 and list(json.loads(run.inputs)) == ["solver.count"]
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("released_own.EXTRA", 2)
    assert list(sfm_bench.run(*words, config_dir=".").iterations) == [5]


def test_solve_and_the_second_releases_keys(cli, tmp_path):
    (tmp_path / "net.csv").write_text("source,target,capacity\n1,2,3\n2,3,2\n3,1,9\n")
    words = "problem=dimacs", "problem.path=net.csv", "problem.source=1", "problem.sink=3"
    code, text = cli("solve", *words, "problem.directed=true", "--out", "answer.csv")
    assert code == 0 and "minimum: 2\n" in text and (tmp_path / "answer.csv").exists()
    noisy = "noise=0.1", "noise_kind=multiplicative", "repeats=2", "shuffle=false"
    assert cli("run", *words, *noisy, "solver=noisy_sgd", "budget.chains=20")[0] == 0
    added = "noise_kind repeats traceback elements reads user_commit fingerprint optimum_queries"
    assert set(added.split()) <= set(sfm_bench.load_runs("results"))
