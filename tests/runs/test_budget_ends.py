"""A run ends at its budget, even inside a chain, and even if the solver swallows the news."""

import contextlib
import ctypes
import ctypes.util
import multiprocessing
import sys

import numpy as np
import pytest
from support import Counted, family, metered

import sfm_bench
from sfm_bench.errors import FunctionError, SolverError
from sfm_bench.oracles.meter import Budget, BudgetExhausted, Meter
from sfm_bench.oracles.oracle import Environment, Oracle
from sfm_bench.oracles.views import Extension
from sfm_bench.runs.driver import Driver, Observer
from sfm_bench.scoring.judge import Judge

N = 12
DEFINITION = family("directed", N, 0)[1]
ORDER = np.random.default_rng(0).permutation(N)
needs_libc = pytest.mark.skipif(not ctypes.util.find_library("c"), reason="no C library to call")


def sorts_in_c(oracle, start, rng):
    """The C library's qsort calls back thousands of times, and each comparison is a query."""

    @ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p)
    def compare(a, b):
        return int(oracle.value(rng.random(N) < 0.5) > 0)

    items = (ctypes.c_int * 500)()
    qsort = ctypes.CDLL(ctypes.util.find_library("c")).qsort
    qsort.restype = None
    qsort(items, ctypes.c_size_t(500), ctypes.c_size_t(4), compare)
    yield np.zeros(N)


def never_gives_up(oracle, start, rng):
    for _ in range(10**5):
        try:  # noqa: SIM105
            oracle.value(rng.random(N) < 0.5)
        except BaseException:
            pass
    raise SystemExit("the solver was left to run")
    yield


def has_its_own_error(oracle, start, rng):
    try:
        while True:
            oracle.value(rng.random(N) < 0.5)
    except BaseException as error:
        raise RuntimeError("callback failed") from error
    yield


@pytest.mark.parametrize(
    "solver", [pytest.param(sorts_in_c, marks=needs_libc), never_gives_up, has_its_own_error]
)
def test_a_swallowed_end_gives_the_right_numbers_in_silence(solver, monkeypatch):
    counted, printed, trace = Counted(DEFINITION), [], sys.gettrace()
    monkeypatch.setattr(sys, "unraisablehook", printed.append)
    result = sfm_bench.minimize(counted, N, solver, queries=50)
    assert (result.stop, result.queries, result.iterations) == ("queries", 50, 0)
    assert len(counted.answers) == 50 and result.value == min(counted.answers)
    assert not printed and sys.unraisablehook == printed.append and sys.gettrace() is trace


@needs_libc
def test_an_error_of_the_function_is_not_lost_in_a_callback():
    counted = Counted(lambda mask: np.nan if len(counted.answers) == 9 else 1.0)
    with pytest.raises(FunctionError, match="NaN"):
        sfm_bench.minimize(counted, N, sorts_in_c, queries=50)
    assert len(counted.answers) == 10


@needs_libc
def test_the_observer_can_finish_a_run_from_inside_the_solver():
    class Finisher(Observer):
        def stranded(self, driver):
            driver.finish()
            seen.append((driver.stop, dict(driver.trace[-1])))

    seen, rng = [], np.random.default_rng(0)
    environment = Environment(Meter(Budget(queries=50)), Extension())
    environment.show(sfm_bench.BlackBox(DEFINITION, N))
    driver = Driver(
        lambda o, x: sorts_in_c(o, x, rng), np.zeros(N), environment, Judge(), observer=Finisher()
    )
    driver.run()
    assert seen == [("queries", driver.trace[-1])] and driver.trace[-1]["queries"] == 50


REQUESTS = {
    "chain": lambda o: o.chain(ORDER),
    "values": lambda o: o.values(np.eye(N, dtype=bool)),
    "flips": lambda o: o.flips(ORDER < 4),
    "partial": lambda o: o.partial(ORDER)[np.arange(3, N)],
    "contracted": lambda o: o.contracted(ORDER[:2], ORDER[3:]).along(ORDER[:2:-1]),
    "reuse": lambda o: o.slopes(ORDER / N, np.eye(N)[:3], 0.5, reuse=True),
}


@pytest.mark.parametrize("ask", REQUESTS.values(), ids=REQUESTS)
@pytest.mark.parametrize("summed", [False, True])
def test_the_clock_is_read_between_calls(ask, summed, monkeypatch):
    """Each call of the function takes one second."""
    counted, extra = Counted(DEFINITION), sfm_bench.Modular(np.linspace(-1, 1, N))
    f = sfm_bench.BlackBox(counted, N)
    f = sfm_bench.Sum([extra, f]) if summed else f
    untimed, timed = metered(f), metered(f, seconds=1e9)
    np.testing.assert_allclose(ask(timed[0]), ask(untimed[0]))
    assert timed[1].queries == untimed[1].queries
    assert np.array_equal(timed[1].best_set, untimed[1].best_set)

    counted.answers.clear()
    monkeypatch.setattr("sfm_bench.oracles.meter.perf_counter", lambda: len(counted.answers))
    oracle, meter = metered(f, seconds=4.5)
    meter.clock.start()
    with pytest.raises(BudgetExhausted):
        ask(oracle)
    assert meter.exhausted == "seconds" and meter.queries == len(counted.answers) == 5
    assert summed or meter.best_value == min(counted.answers)
    assert meter.best_value == pytest.approx(f(meter.best_set))


def test_an_evaluation_that_is_cut_short_shows_nothing_and_is_not_charged(monkeypatch):
    counted = Counted(DEFINITION)
    monkeypatch.setattr("sfm_bench.oracles.meter.perf_counter", lambda: len(counted.answers))
    meter = Meter(Budget(seconds=N + 4.5), price="evaluations")
    environment = Environment(meter, Extension())
    environment.show(sfm_bench.BlackBox(counted, N))
    meter.clock.start()
    with contextlib.suppress(BudgetExhausted):
        for _ in range(3):
            Oracle(N, environment).extension(ORDER / N)
    assert (meter.queries, len(counted.answers)) == (2, N + 5) and not meter.best_set.any()


@pytest.mark.parametrize(("limits", "reports"), [({"queries": 9}, 9), ({"iterations": 1}, 0)])
def test_queries_are_progress_if_they_must_end(limits, reports, monkeypatch):
    class Listener(Observer):
        def progress(self, seconds_left):
            heard.append(len(counted.answers))

    def solver(oracle, start):
        for _ in range(9):
            oracle.value(start > 0)
        yield start

    counted, heard = Counted(DEFINITION), []
    monkeypatch.setattr("sfm_bench.oracles.meter.perf_counter", lambda: 1 + len(counted.answers))
    environment = Environment(Meter(Budget(**limits)), Extension())
    environment.show(sfm_bench.BlackBox(counted, N))
    Driver(solver, np.zeros(N), environment, Judge(), observer=Listener()).run()
    assert len([calls for calls in heard if calls < 9]) == reports


SHARED = {}


def ask_shared(element):
    return SHARED["f"]([element])


@pytest.mark.skipif(sys.platform != "linux", reason="it forks")
def test_a_query_in_a_forked_process_is_an_error_and_not_free():
    @sfm_bench.routine(sets=True)
    def in_a_pool(f, n, task):
        SHARED["f"] = f
        with multiprocessing.get_context("fork").Pool(1) as pool:
            return [int(np.argmin(pool.map(task, range(n))))]

    f = sfm_bench.Modular([-1, 2, 3])
    with pytest.raises(SolverError, match="forked process"):
        sfm_bench.minimize(f, solver=in_a_pool, task=ask_shared)
    result = sfm_bench.minimize(f, solver=in_a_pool, task=abs, iterations=1)
    assert (result.value, result.queries) == (-1, 1)
