"""`benchmark`, and what `minimize` takes and shows."""

import math

import nbformat
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from nbclient import NotebookClient
from support import ROOT, Counted, brute_force, family, problem

import sfm_bench
from sfm_bench import BenchWarning, InputError, benchmark, minimize

SMALL = ("graph_cut", {"n": 8})
QUICK = {"seeds": 2, "iterations": 10, "progress": False}


def descent(oracle, x, rng, step=0.1):
    while True:
        x = np.clip(x - step * oracle.subgradient(x), 0, 1)
        yield x


def test_it_gives_the_numbers_of_a_sweep_and_leaves_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = benchmark({"cut": SMALL}, {"paper": ("zo_forward", {"samples": np.int64(2)})}, **QUICK)
    assert not list(tmp_path.iterdir()) and set(found.hits.solver) == {"paper"}
    sfm_bench.run(
        "problem=graph_cut", "problem.n=8", "solver.samples=2", "seeds=2", "budget.iterations=10"
    )
    for ours, load in ((found.traces, sfm_bench.load_traces), (found.hits, sfm_bench.load_hits)):
        same = [
            f.drop(columns=["run_id", "problem", "solver", "seconds"])
            for f in (ours, load("results"))
        ]
        pd.testing.assert_frame_equal(*same, check_exact=True)


def test_every_form_of_a_problem_is_certified_and_seeds_are_paired():
    f, definition = family("coverage", 7, 0)
    problems = {
        "object": f,
        "pair": (lambda s: definition(s), 7),
        "plain": definition,
        "builder": (lambda rng, size: sfm_bench.Modular(rng.normal(size=size)), {"size": 5}),
        "dict": {"name": "iwata", "n": 10},
    }
    solvers = [descent, (descent, {"step": np.float32(0.5)}), "min_norm_point"]
    found = benchmark(problems, solvers, n=7, **QUICK)
    runs = found.runs.set_index("problem")
    assert runs.certified.all() and len(runs) == 30 and set(runs.optimum["dict"]) == {-84}
    assert set(runs.solver) == {"descent", "descent (step=0.5)", "min_norm_point"}
    np.testing.assert_allclose(runs.optimum[["object", "pair", "plain"]], brute_force(f, 7)[0])
    assert runs.optimum["builder"].nunique() == 2
    starts = found.traces.query("iterations == 0").groupby(["problem", "seed"]).extension_gap
    assert (starts.nunique() == 1).all()
    assert found.summary.loc[("dict", "min_norm_point"), "at_optimum"] == 2


def test_a_changed_closure_is_never_served_an_old_result(tmp_path):
    weights, steps = np.array([-1.0, 2.0, -3.0]), [0.01]
    f = sfm_bench.BlackBox(lambda s: weights[s].sum(), 3)

    def go():
        runs = benchmark(
            f, lambda o, x, rng: descent(o, x, rng, steps[0]), out=tmp_path, **QUICK
        ).runs
        return runs.optimum[0], runs.extension_gap[0]

    assert go()[0] == -4 and go()[1] > 0
    weights[1], steps[0] = -2.0, 1.0
    assert go() == (-6, 0)


def test_a_stream_is_played_by_functions_and_online_solvers():
    def moving(k, s):
        return math.cos(k / 3) * s[0] - 0.5 * s[1]

    with pytest.warns(BenchWarning, match="zo_forward is an offline solver"):
        found = benchmark(
            {"s": (moving, 2)},
            [descent, "online_zo", "zo_forward"],
            rounds=12,
            seeds=1,
            progress=False,
        )
    alone = sfm_bench.minimize_online(moving, 2, 12, descent)
    assert found.runs.set_index("solver").dynamic_regret.descent == alone.dynamic_regret
    assert found.plot(Figure().subplots()).get_ylabel() == "dynamic regret"


def test_regrets_over_different_numbers_of_rounds_are_not_compared():
    stream, solvers = ("adversarial", {"n": 4}), ["online_bandit", "online_subgradient"]
    with pytest.warns(BenchWarning, match="after 4 to 20 rounds"):
        found = benchmark(stream, solvers, rounds=30, queries=20, seeds=1, progress=False)
    assert set(found.summary.rounds) == {4}


def test_failures_and_missing_certificates_are_said_aloud():
    def broken(oracle, x, rng):
        yield 1 / 0

    with pytest.warns(BenchWarning) as heard:
        found = benchmark({"p": (lambda s: s.sum() ** 2.0, 4)}, [broken, descent], **QUICK)
    said = " ".join(str(warning.message) for warning in heard)
    assert "broken failed on 2 runs" in said and "not submodular" in said
    assert f"test_python_front.py, line {broken.__code__.co_firstlineno + 1}" in said
    assert found.plot(Figure().subplots()).get_ylabel() == "value"


@pytest.mark.slow
def test_it_draws_displays_and_reports_with_names_as_text(tmp_path, monkeypatch):
    odd = "_<b>$x$"
    found = benchmark(
        {"a": SMALL, "b": ("iwata", {"n": 6})}, {odd: descent, "c": "subgradient"}, **QUICK
    )
    pooled, one = Figure().subplots(2)
    assert found.plot(pooled) is pooled and "share" in pooled.get_ylabel()
    found.plot(one, problem="a", x="iterations", y="extension_gap")
    assert {text.get_text() for text in one.get_legend().get_texts()} == {r"_<b>\$x\$", "c"}
    ends = found.runs.query("problem == 'a'").groupby("solver").extension_gap.median()
    assert sorted(line.get_ydata()[-1] for line in one.lines) == pytest.approx(sorted(ends))
    assert "&lt;b&gt;" in found._repr_html_() and odd in repr(found)
    monkeypatch.setattr(Figure, "savefig", lambda *_, **__: None)
    assert "&lt;b&gt;" in found.report(tmp_path).read_text()
    with pytest.raises(InputError, match="add problem="):
        found.plot(y="gap")


@pytest.mark.parametrize(
    ("problems", "solvers", "more", "cause"),
    [
        ("graph_cutt", descent, {}, "did you mean graph_cut"),
        ("iwata n=5", descent, {}, "options go in a dict"),
        (lambda s: 0.0, descent, {}, r"give \(f, n\)"),
        (3, descent, {}, "is not a name, a set function"),
        ("iwata", ("zo_forward", {"stpe": 1}), {}, "did you mean step"),
        ("iwata", (descent, {"stpe": 1}), {}, "did you mean step"),
        ("iwata", [descent, descent], {}, "two solvers are called descent"),
        ("iwata", [], {}, "at least one solver"),
        ("iwata", descent, {"nois": 1}, "did you mean noise"),
        ("iwata", descent, {"rounds": 5}, "rounds is for streams"),
        ("iwata", descent, {"n": 5}, "n is for plain functions"),
        ("iwata", descent, {"chains": 0}, "chains must be at least 1"),
    ],
)
def test_a_wrong_call_is_named(problems, solvers, more, cause):
    with pytest.raises(InputError, match=cause):
        benchmark(problems, solvers, **more)


@pytest.mark.slow
def test_the_example_notebook_runs_and_shows_a_table_and_a_figure(tmp_path):
    notebook = nbformat.read(ROOT / "examples" / "compare.ipynb", as_version=4)
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    shown = [output.get("data", {}) for output in outputs]
    assert any("image/png" in data for data in shown)
    assert any("expected queries" in data.get("text/html", "") for data in shown)
    assert not [output for output in outputs if "Warning" in output.get("text", "")]


def test_the_trace_and_the_callback_follow_every_iteration_at_no_query():
    f, heard = Counted(problem("logdet", n=8)), []
    result = minimize(f, 8, "subgradient", iterations=7, callback=heard.append)
    assert result.trace.queries.tolist() == [step.queries for step in heard] == [*range(9, 58, 8)]
    assert result.trace.value.tolist() == [min(f.answers[: step.queries]) for step in heard]
    assert len(f.answers) == 57 and np.array_equal(heard[-1].x, result.x)
    assert isinstance(heard[0], sfm_bench.Step) and result.trace.seconds.is_monotonic_increasing
    assert minimize(f, 8, "subgradient", iterations=7, trace=False).trace.iterations.tolist() == [7]
    assert f"value: {result.value:.10g}" in repr(result) and "array(" not in repr(result)


def test_a_callback_can_end_the_run_but_not_steer_it():
    def meddle(step):
        step.x[:] = 0
        if step.iterations == 3:
            raise StopIteration

    f = problem("logdet", n=8)
    result = minimize(f, 8, "zo_forward", callback=meddle)
    assert result.stop == "callback"
    np.testing.assert_array_equal(result.x, minimize(f, 8, "zo_forward", iterations=3).x)


def test_x0_is_matched_by_name():
    def start(f, x0):
        def stay(oracle, x, rng):
            oracle.extension(x)
            yield sfm_bench.Step(x)

        return minimize(f, solver=stay, iterations=1, x0=x0).x.tolist()

    f, point = sfm_bench.Modular({"a": 1, "b": -1, "c": 2}), {"c": 0.75, "a": 0.25, "b": 0.5}
    assert start(f, point) == start(f, pd.Series(point)) == [0.25, 0.5, 0.75]
    assert start(f, {"c"}) == start(f, {2}) == start(f, pd.Series([0, 0, 1])) == [0, 0, 1]
    for wrong in ({"d"}, {"a": 0, "b": 0}, pd.Series(0.5, [*"abd"])):
        with pytest.raises(InputError, match="x0"):
            start(f, wrong)
    path = sfm_bench.Cut.from_graph(np.diag([5, 1, 5, 5], 1), source=0, sink=4)  # nodes 1, 2, 3
    assert start(path, minimize(path).chosen) == start(path, {1}) == [1, 0, 0]


def test_x0_is_the_start():
    f, x0 = sfm_bench.Modular([1.0, -1.0]), np.array([0.5, 0.25])
    assert minimize(f, 2, descent, iterations=1, x0=x0).x.tolist() == [0.4, 0.35]
    assert minimize(f, 2, descent, iterations=1, x0=[True, False]).x.tolist() == [0.9, 0.1]
    assert minimize(f, solver=descent, iterations=1, x0={0}).x.tolist() == [0.9, 0.1]
    for wrong, cause in (([2, 0], "unit cube"), ([0], "2 numbers"), ([math.nan, 0], "finite")):
        with pytest.raises(InputError, match=cause):
            minimize(f, 2, x0=wrong)
