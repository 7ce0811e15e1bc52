"""Streams as people write them: each has the right regret, or is refused with the cause."""

import functools
import itertools

import numpy as np
import pytest
from support import brute_force, lovasz

import sfm_bench
from sfm_bench import BlackBox, Stream, minimize_online
from sfm_bench.errors import FunctionError, InputError

N, ROUNDS = 5, 12
FRAMES = np.random.default_rng(0).normal(size=(ROUNDS, N))
SWITCH = np.repeat(np.eye(N)[:2] - 0.5, [7, ROUNDS - 7], axis=0)  # one change, of two weights


def cost(frame):
    return lambda s: np.abs(np.diff(s.astype(int))).sum() / 4 + frame @ s


def refilled(frames, buffers=1):
    turns = itertools.cycle(np.zeros((buffers, N)))

    def at(k):
        (buffer := next(turns))[:] = frames[int(k)]
        return cost(buffer)

    return at


def one_object(frames):
    class Refilled(sfm_bench.SetFunction):
        def value(self, mask):
            return float(self.frame @ mask)

    f = Refilled(N)

    def at(k):
        f.frame = frames[int(k)]
        return f

    return at


def iterated(frames):
    return lambda k, source=iter(frames): cost(next(source))  # noqa: B008


def named(k):
    return BlackBox.from_sets(lambda s: -len(s & {"b"}), "abcde" if k < 4 else "abcdz")


def reordered(k):
    return BlackBox.from_sets(lambda s: -len(s & {"b"}), "abcde" if k < 4 else "bacde")


FAULTS = {
    "buffer": (lambda: refilled(FRAMES), "one buffer"),
    "buffer, one switch": (lambda: refilled(SWITCH), "one buffer"),
    "three buffers": (lambda: refilled(FRAMES, 3), "one buffer"),
    "one object": (lambda: one_object(SWITCH), "one buffer or object"),
    "iterator": (lambda: iterated(FRAMES), "an iterator"),
    "cycle": (lambda: iterated(itertools.cycle(FRAMES)), "an iterator"),
    "noise": (lambda: lambda k: lambda s: np.random.default_rng().normal(), "two values"),
    "names": (lambda: named, "'z', which earlier rounds lack"),
    "order": (lambda: reordered, "new order"),
    "no length": (lambda: lambda k: cost(FRAMES[:9][int(k)]), r"Stream\(n, at, rounds=9\)"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_stream_that_would_get_a_wrong_regret_is_refused(fault):
    make, cause = FAULTS[fault]
    with pytest.raises(FunctionError, match=cause):
        minimize_online(Stream(N, make(), ROUNDS), solver="online_subgradient")
    with pytest.raises(FunctionError, match=cause):
        sfm_bench.benchmark(Stream(N, make(), ROUNDS), "online_zo", seeds=1, isolate=False)


def test_the_function_without_noise_is_vetted_too():
    with pytest.raises(FunctionError, match="one buffer"):
        minimize_online(Stream(N, lambda k: cost(FRAMES[int(k)]), ROUNDS, refilled(FRAMES)))


def test_a_function_of_k_that_advances_an_iterator_is_refused():
    source = itertools.cycle(FRAMES)
    frame = functools.lru_cache(1)(lambda k: next(source))
    with pytest.raises(FunctionError, match="an iterator"):
        minimize_online(lambda k, s: frame(int(k)) @ s, N, ROUNDS)


def test_a_function_that_indexes_by_k_is_told_of_the_rounds_between():
    with pytest.raises(FunctionError, match="k \\+ ½: index by int"):
        minimize_online(lambda k, s: FRAMES[k] @ s, N, ROUNDS)


def by_k(k, s, buffer=np.zeros(N)):  # noqa: B008
    buffer[:] = FRAMES[int(k)]
    return cost(buffer)(s)


def remembered():
    source = itertools.cycle(FRAMES)  # the rounds k + ½ take frames too
    return Stream(N, functools.cache(lambda k: cost(next(source))), ROUNDS)


@pytest.mark.parametrize(
    "make",
    [
        lambda: Stream.from_frames([cost(frame) for frame in FRAMES], N),
        lambda: Stream(N, functools.partial(functools.partial, by_k), ROUNDS),
        remembered,
    ],
)
def test_a_sound_stream_has_the_regret_of_brute_force(make):
    result = minimize_online(make(), solver="online_zo")
    losses = (lovasz(cost(frame), x) for frame, x in zip(FRAMES, result.points, strict=True))
    least = sum(brute_force(cost(frame), N)[0] for frame in FRAMES)
    assert result.dynamic_regret == pytest.approx(sum(losses) - least)
    runs = sfm_bench.benchmark(make(), "online_zo", seeds=1, isolate=False, progress=False).runs
    assert runs.dynamic_regret[0] == pytest.approx(result.dynamic_regret)


@pytest.mark.parametrize(
    ("length", "budget", "played"), [(12, None, 12), (12, 5, 5), (12, 50, 12), (1003, None, 1003)]
)
def test_the_length_is_the_default_budget_and_the_limit(length, budget, played):
    stream, seen = Stream.from_frames([sfm_bench.Modular([1.0, -1.0])] * length), []

    def solver(oracle, start, rng):
        seen.append(oracle.budget.iterations)
        yield from itertools.repeat(start)

    found = sfm_bench.benchmark(stream, solver, rounds=budget, seeds=1, isolate=False)
    assert list(found.runs.iterations) == seen == [played]
    assert found.runs["budget.iterations"].item() == (budget or length)


@pytest.mark.parametrize(
    ("frames", "cause"),
    [
        (map(cost, FRAMES), "not an iterator"),
        ([], "no frames"),
        (FRAMES, "must be a set function"),
        ([lambda s: frame @ s for frame in FRAMES], "a loop's variable"),  # noqa: B023
    ],
)
def test_frames_that_cannot_be_meant_are_refused(frames, cause):
    with pytest.raises(InputError, match=cause):
        Stream.from_frames(frames, N)


def test_two_draws_that_start_alike_share_no_certificate(tmp_path):
    draws = itertools.cycle([np.full((3, N), -1.0), np.full((3, N), -2.0)])  # as if unseeded

    def problem():
        frames = np.vstack([np.full(N, 1e-9), next(draws)])
        return Stream.from_frames([sfm_bench.Modular(frame) for frame in frames])

    def nothing(oracle, start, rng):
        yield from itertools.repeat(np.zeros(N))

    runs = sfm_bench.benchmark(problem, nothing, seeds=2, isolate=False, progress=False).runs
    assert sorted(runs.dynamic_regret) == pytest.approx([3 * N, 6 * N])


SOURCE = """
import numpy as np, sfm_bench
def video(shared, index):
    frames, buffer = np.random.default_rng(0).normal(size=(12, 4)), np.zeros(4)
    def at(k):
        buffer[:] = frames[int(k) if index else k]
        weights = buffer if shared else buffer.copy()
        return lambda s: weights @ s
    return sfm_bench.Stream(4, at, rounds=12)
"""


def test_run_and_check_refuse_it_too(cli, tmp_path):
    (tmp_path / "problem").mkdir()
    (tmp_path / "video.py").write_text(SOURCE)
    (tmp_path / "problem/video.yaml").write_text("_target_: video.video\nshared: true\nindex: true")
    words = "--config-dir", tmp_path, "problem=video"
    code, printed = cli("run", *words, "solver=online_zo")
    assert code == 2 and "one buffer" in printed and not (tmp_path / "results/runs").exists()
    code, printed = cli("check", *words)
    assert code == 1 and "one buffer" in printed
    assert cli("check", *words, "problem.shared=false")[0] == 0
    code, printed = cli("check", *words, "problem.shared=false", "problem.index=false")
    assert code == 1 and "k + ½" in printed
    assert cli("run", *words, "problem.shared=false", "solver=online_zo", "isolate=false")[0] == 0
    assert list(sfm_bench.load_runs("results").iterations) == [12]
