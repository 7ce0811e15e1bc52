"""A user's surrogate: what it is given, what it is charged, and what is refused."""

import copy
import pickle
import time

import numpy as np
import pytest
from support import ROOT, Counted, family, lovasz, metered, user_code

import sfm_bench
from sfm_bench.errors import InputError, SolverError
from sfm_bench.oracles.channel import Noise, Numbering
from sfm_bench.oracles.meter import Budget, Meter
from sfm_bench.oracles.oracle import Environment, Oracle
from sfm_bench.oracles.renumbered import Renumbered
from sfm_bench.oracles.views import Extension, View

N = 7
LOGDET = ("logdet", {"n": N})
HERE = {"seeds": 1, "isolate": False, "progress": False}


@sfm_bench.surrogate
def copied(f, rng):
    return lambda points: [lovasz(f, x) for x in points]


@sfm_bench.surrogate
def read(f, rng, *, function):
    return lambda points: [lovasz(function, x) for x in points]


class Forgetful(Extension):
    """A class that neither renumbers nor says that it is not exact."""

    has_sets = False

    def view(self, f, channel):
        class Linear(View):
            def extensions(self, points):
                return points @ self.subgradient(points[0])

            def subgradient(self, x):
                self._meter.charge(0, 1)
                return f.weights

            def lipschitz(self):
                return 1.0

        return Linear(channel)


def made(build, **options):
    return sfm_bench.surrogate(build)(np.random.default_rng(0), **options)


def shuffled(f, extension):
    numbering = Numbering(np.random.default_rng(1).permutation(f.n))
    environment = Environment(Meter(Budget()), extension, numbering=numbering)
    environment.show(f)
    return Oracle(f.n, environment)


@pytest.mark.parametrize(
    ("problem", "solver"),
    [(LOGDET, "zo_forward"), (("drifting_cut", {"n": N}), "online_zo")],
    ids=["offline", "online"],
)
def test_an_exact_copy_follows_the_exact_run_and_pays_for_each_call(problem, solver):
    found = sfm_bench.benchmark(
        [problem], solver, extension=["exact", copied, read], iterations=12, shuffle=True, **HERE
    )
    runs = found.runs.set_index("extension")
    paths = {
        name: found.traces.extension_gap[found.traces.run_id == run_id].to_numpy()
        for name, run_id in runs.run_id.items()
    }
    assert np.ptp(paths["exact"]) > 1e-3
    for name in ("copied", "read"):
        assert paths[name] == pytest.approx(paths["exact"], rel=1e-6)
    calls, rounding = runs.surrogate_calls["copied"], 0 if runs.online.all() else N + 1
    assert calls == 12 * (runs["solver.samples"]["copied"] + 1) == runs.surrogate_calls["read"]
    assert runs.queries["copied"] == calls * (N + 1) + rounding
    assert runs.queries["read"] == rounding
    assert found.summary.runs.tolist() == [1, 1, 1]
    assert runs.given.to_dict() == {"exact": "", "copied": "", "read": "function"}


def test_differences_stand_in_for_a_gradient_even_at_ties():
    f, x = family("logdet", N, 0)[0], np.array([0, 1, 0, 0.5, 1, 0.5, 0])
    oracle, meter = metered(f, copied(None))
    assert oracle.subgradient(x) == pytest.approx(metered(f)[0].subgradient(x), abs=1e-8)
    assert meter.surrogate_calls == N + 1


def test_a_gradient_is_one_call_in_the_solvers_numbering():
    f = sfm_bench.Modular(np.arange(N))
    extension = made(lambda f, rng, function: (np.sum, lambda x: function.weights))
    exact = shuffled(f, Extension()).subgradient(np.zeros(N))
    assert shuffled(f, extension).subgradient(np.zeros(N)).tolist() == exact.tolist()
    oracle, meter = metered(f, extension)
    assert oracle.subgradient(np.zeros(N)).tolist() != exact.tolist()
    assert (meter.queries, meter.surrogate_calls) == (0, 1)


def test_a_class_that_forgets_to_renumber_finds_the_minimiser():
    f = sfm_bench.Modular([3, -1, 2, -2, 1, -3, 1])
    runs = sfm_bench.benchmark(f, "subgradient", extension=Forgetful, shuffle=True, **HERE).runs
    assert runs[["gap", "queries", "given"]].to_numpy().tolist() == [[0, N + 1, "function"]]
    assert runs.extension_gap[0] < 1e-9


def test_a_class_with_sets_is_renumbered_once_in_every_request():
    f, rng = family("logdet", N, 0)[0], np.random.default_rng(0)
    order, masks, points = rng.permutation(N), rng.random((3, N)) < 0.5, rng.random((3, N))

    def answers(oracle):
        return np.hstack(
            [
                *(oracle.empty, oracle.value(masks[0]), oracle.values(masks), oracle.along(order)),
                *(oracle.flips(masks[1], order[:3]), oracle.partial(order)[np.array([2, 4])]),
                oracle.contracted(order[:2], order[2:5]).along(order[2:5]),
                *(oracle.extension(points[0]), oracle.subgradient(points[0]), oracle.lipschitz()),
                oracle.slopes(points[0], points[1:], 0.1),
            ]
        )

    wrapped, plain = shuffled(f, Renumbered(Extension())), shuffled(f, Extension())
    assert answers(wrapped) == pytest.approx(answers(plain))


def test_building_is_timed_counted_and_ended_by_the_budget():
    @sfm_bench.surrogate
    def costly(f, rng, *, count):
        time.sleep(0.02)
        for _ in range(count):
            f(rng.random(f.n) < 0.5)
        return lambda points: -points.sum(axis=1)

    extensions = {"few": (costly, {"count": 10}), "many": (costly, {"count": 10**9})}
    found = sfm_bench.benchmark(
        sfm_bench.Modular(-np.ones(N)), "zo_forward", extension=extensions, queries=60, **HERE
    )
    few, many = found.runs.sort_values("extension").itertuples()
    assert (few.status, few.stop, few.queries) == ("ok", "queries", 10 + N + 1)
    assert 0 < few.surrogate_calls <= 60 - few.queries
    assert (many.status, many.stop, many.queries, many.iterations) == ("ok", "queries", 60, 0)
    assert found.hits.seconds.notna().all() and found.hits.seconds.min() >= 0.02


def test_noise_is_added_once_whether_it_queries_or_reads():
    f, x = sfm_bench.Modular(np.zeros(N)), np.ones(N)
    for build, variance in (
        (lambda f, rng: lambda points: [f(x > 0) for x in points], 1),
        (lambda f, rng, function: lambda points: [function(x > 0) for x in points], 1),
        (lambda f, rng: lambda points: np.zeros(len(points)), 0),
    ):
        oracle, _ = metered(f, made(build), Noise(1.0, np.random.default_rng(0)))
        assert np.var([oracle.extension(x) for _ in range(500)]) == pytest.approx(variance, 0.25)


def test_changing_its_arguments_or_reusing_its_result_is_harmless():
    def build(f, rng):
        result = np.zeros(N)

        def gradient(x):
            result[:], x[:] = x, 9
            return result

        def values(points):
            sums, points[:] = points.sum(axis=1), 9
            return sums

        return values, gradient

    oracle, x = metered(sfm_bench.Modular(np.ones(N)), made(build))[0], np.ones(N)
    first, _ = oracle.subgradient(x), oracle.subgradient(2 * x)
    assert oracle.extension(x) == N and (first == 1).all() and (x == 1).all()


def test_a_copy_of_f_is_counted_and_an_earlier_rounds_is_refused():
    f, kept = sfm_bench.BlackBox(counted := Counted(np.sum), N), []

    def build(f, rng):
        kept.append(copy.deepcopy(f))
        with pytest.raises(SolverError, match="cannot be pickled"):
            pickle.dumps(f)
        return lambda points: [kept[0](x > 0) for x in points]

    environment = Environment(Meter(Budget()), made(build))
    oracle = Oracle(N, environment)
    environment.show(f)
    assert oracle.extension(np.ones(N)) == N
    environment.show(f)
    with pytest.raises(SolverError, match="kept the f of another round"):
        oracle.extension(np.ones(N))
    assert environment.meter.queries == len(counted.answers) == 1


@pytest.mark.parametrize(
    ("built", "message"),
    [
        (None, "must return a function"),
        (lambda points: 0.0, r"a value for each row .* gave shape \(\)"),
        (lambda points: points[:, :1], r"gave shape \(8, 1\)"),
        (lambda points: None, "real numbers, not None"),
        (lambda points: points[:, 0] * 1j, "real numbers"),
        (lambda points: points[:, 0] * np.nan, "NaN or infinity"),
        ((np.sum, lambda x: x[1:]), "a gradient of 7 entries"),
    ],
)
def test_a_wrong_result_is_named(built, message):
    oracle, _ = metered(sfm_bench.Modular(np.ones(N)), made(lambda f, rng: built))
    with pytest.raises(SolverError, match=message):
        oracle.subgradient(np.ones(N))


def test_a_wrong_call_is_refused_before_any_run():
    for build in (3, lambda f: f, lambda function, rng: rng):
        with pytest.raises(InputError, match="a surrogate"):
            sfm_bench.surrogate(build)
    for extension, more, message in (
        (lambda f, rng: f, {}, r"use sfm_bench\.surrogate"),
        (lambda rng: np.sum, {}, r"use sfm_bench\.surrogate"),
        ((read, {"function": 1}), {}, "has no key function"),
        (copied, {"chains": 1}, "takes 8 queries: raise the budget"),
    ):
        with pytest.raises(InputError, match=message):
            sfm_bench.benchmark([LOGDET], "zo_forward", extension=extension, **more, **HERE)


@pytest.mark.slow
@pytest.mark.parametrize("launcher", ["cores", "submitit_local"])
def test_a_launcher_runs_the_example_as_the_exact_extension_on_a_cut(launcher, tmp_path):
    words = "problem=graph_cut", "problem.n=8", "budget.iterations=20", f"out={tmp_path}"
    runs = sfm_bench.run(
        *words,
        "extension=exact,pairwise",
        f"hydra/launcher={launcher}",
        config_dir=ROOT / "examples",
    ).set_index("extension")
    assert runs.extension_gap["pairwise"] == pytest.approx(runs.extension_gap["exact"])
    assert runs.queries["pairwise"] == (1 + 8 + 28) + 9


def test_the_example_is_exact_on_a_cut(cli):
    words = "extension=pairwise", "problem=graph_cut", "problem.n=8"
    code, printed = cli("check", "--config-dir", str(ROOT / "examples"), *words)
    assert code == 0 and "median 0.0°, worst 0.0°" in printed
    assert float(printed.partition("error: ")[2].partition(",")[0]) < 1e-9


@pytest.mark.parametrize(
    ("result", "code", "shown"),
    [
        ("lambda p: p @ [1, 1]", 0, "median 45.0°"),
        ("lambda p: p @ [1.5, 0] + 9", 0, "which is 50% of"),
        ("lambda p: p @ [-1, 0]", 1, "median 180.0°"),
        ("lambda p: p @ [0, 0]", 1, "downhill at none"),
        ("(lambda p: p @ [1, 0]), lambda x: [2, 0]", 1, "FAILED  its gradient"),
        ("lambda p, w=np.random.default_rng().random(2): p @ w", 1, "FAILED  repeats"),
        ("lambda p: p", 1, "but gave shape (1, 2)"),
        ("function.matrix", 1, "no attribute 'matrix' (mine_"),
    ],
)
def test_check_measures_a_surrogate_and_finds_its_faults(result, code, shown, cli, tmp_path):
    user_code(tmp_path, "problem", "line", "def it(): return sfm_bench.Modular([1, 0])")
    source = f"@sfm_bench.surrogate\ndef it(f, rng, function): return {result}"
    user_code(tmp_path, "extension", "mine", source)
    words = "extension=mine", "problem=line", "shuffle=true"
    found, printed = cli("check", "--config-dir", str(tmp_path), *words)
    assert found == code and shown in printed, printed
