"""Programs as solvers: the protocol, each way of failing, and the examples."""

import os
import shutil
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest
from support import ROOT, lovasz, user_code

import sfm_bench
from sfm_bench import InputError, Modular, SolverError, catalogue, minimize
from sfm_bench.analysis.variants import label_variants
from sfm_bench.solvers import external
from sfm_bench.sweeps.composer import Composer

pytestmark = pytest.mark.filterwarnings("ignore:.*stalled")
F = Modular([3, -1, 0.1], offset=1)
PRELUDE = """
import os, sys, time
def ask(*words):
    print(*words, flush=True)
    return [float(word) for word in input().split()]
n, seed = map(int, input().split())
start = [float(word) for word in input().split()]
"""


def python(source):
    return [sys.executable, "-S", "-E", "-c", PRELUDE + source]


def shell(source):
    return ["sh", "-c", source]


def solve(command, f=F, **options):
    return minimize(f, solver="external", command=command, **options)


def is_gone(pid):
    deadline = time.monotonic() + 5
    try:
        while psutil.Process(pid).status() != psutil.STATUS_ZOMBIE:
            if time.monotonic() > deadline:
                return False
            time.sleep(0.01)
    except psutil.NoSuchProcess:
        pass
    return True


def test_each_request_is_answered_with_every_digit_and_charged(capsys):
    f = sfm_bench.BlackBox(lambda s: 1 / 3 + s.sum() ** 0.5 - 2 * s[1], 3)
    program = python("""
x = 0.25, 1, -2
heard = [start, ask("value"), ask("value", 2, 1), ask("chain", 2, 0, 1)]
print([*heard, ask("extension", *x), ask("subgradient", *x)], file=sys.stderr)
print("\\r\\nstep 0 1 0.5\\r\\nstep 0 1 0", end="")
""")
    result = solve(program, f, x0=[0.1, 1 / 3, 1])
    start, empty, pair, chain, extension, gains = eval(capsys.readouterr().err)
    assert (start, empty, pair) == ([0.1, 1 / 3, 1], [1 / 3], [f([0, 1, 1])])
    assert chain == [f([0, 0, 1]), f([1, 0, 1]), f([1, 1, 1])]
    assert extension == pytest.approx([lovasz(f, np.array([0.25, 1, -2]))])
    assert gains == pytest.approx([2**0.5 - 1, -1, 3**0.5 - 2**0.5])
    assert (result.queries, result.iterations, result.x.tolist()) == (2 + 9 + 1, 2, [0, 1, 0])


def test_the_seed_repeats_and_differs(capsys):
    for seed in (0, 0, 1):
        solve(shell("read n seed; echo $seed >&2; echo value"), seed=seed)
    first, again, other = map(int, capsys.readouterr().err.split())
    assert first == again != other and 0 <= first < 2**31


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("echo out of cheese >&2; exit 3", "exit code 3. Its log ends: 'out of cheese'"),
        ("echo value; kill -SEGV $$", "signal 11"),
        ("exit 0", "without making a request"),
        ("echo Welcome to MySolver", "'Welcome to MySolver': a request starts with"),
        (r"printf '\377\0\n'", "a request starts with"),
        ("echo value 3", "'value 3': .* from 0 to 2"),
        ("echo value -1", "from 0 to 2"),
        ("echo value 1 1", "distinct"),
        ("echo value 0.5", "whole numbers"),
        ("echo value 99999999999999999999", "whole numbers"),
        ("echo chain 0 1", "each of 0, ..., 2 once"),
        ("echo extension 0 1 nan", "3 finite numbers"),
        ("echo subgradient 0 1", "3 finite numbers"),
        ("echo bound", "a bound must be one number"),
        ("echo bound 1 2", "a bound must be one number"),
        ("echo bound nan", "finite or -inf"),
        ("echo bound inf", "finite or -inf"),
        ("echo step 0 x 1", "3 finite numbers"),
        ("echo step 0 2 1", "outside the unit cube"),
        pytest.param("exec cat /dev/zero", "a line with no end", marks=pytest.mark.slow),
    ],
)
def test_a_failure_quotes_its_cause(source, cause):
    with pytest.raises(SolverError, match=cause):
        solve(shell(source))


@pytest.mark.parametrize(
    "source",
    ["printf value; sleep 99", "exec >&-; sleep 99", "yes ''", "yes >&2"],
    ids=["no newline", "closed output", "blank lines", "endless log"],
)
def test_a_hang_is_ended(source):
    with pytest.raises(SolverError, match=r"no request for 0\.1 s.*flush"):
        solve(shell(source), timeout=0.1)


@pytest.mark.parametrize(
    ("ending", "limit"),
    [
        ("echo value", {}),
        ("exit 1", {}),
        ("echo nonsense; wait", {}),
        ("wait", {"timeout": 0.2}),
        ("trap '' TERM PIPE; while :; do echo value; read x; done", {"queries": 5}),
        ("echo value; echo step 0 0 0; wait", {"iterations": 1}),
        ("echo value; echo step 0 2 0; wait", {}),
    ],
)
def test_no_process_is_left_however_it_ends(ending, limit, tmp_path, monkeypatch):
    monkeypatch.setattr(external, "_SECONDS_TO_EXIT", 0.01)
    monkeypatch.chdir(tmp_path)
    held = None  # as a debugger or a notebook holds an error, and with it the solver's frames
    try:
        solve(shell(f"sleep 99 & echo $$ $! > pids; {ending}"), **limit)
    except SolverError as error:
        held = error
    assert all(is_gone(int(pid)) for pid in (tmp_path / "pids").read_text().split()), held


def test_a_child_in_a_session_of_its_own_is_ended_too(capsys):
    program = python("""
import subprocess
print(subprocess.Popen(["sleep", "99"], start_new_session=True).pid, file=sys.stderr)
while True: ask("value")
""")
    assert solve(program, queries=3).stop == "queries"
    assert is_gone(int(capsys.readouterr().err))  # and its complaint of the closed input is dropped


def test_a_flooded_log_blocks_nothing_and_is_cut_short(capsys):
    result = solve(shell("head -c 5000000 /dev/zero >&2; echo value 1"))
    log = capsys.readouterr().err
    assert result.value == 0 and len(log) < 21_000 and log.count("not shown") == 1


def test_requests_may_run_far_ahead_of_their_answers():
    program = python("""
for _ in range(30): print("chain", *range(n))
sys.stdout.flush()
assert all(input().split()[-1] == "-750.0" for _ in range(30))
""")
    assert solve(program, Modular(np.full(3000, -0.25))).queries == 90_000


@pytest.mark.slow
def test_answers_that_are_never_read_do_not_fill_the_memory():
    with pytest.raises(SolverError, match="without reading the answers"):
        solve(shell("yes chain $(seq 0 999)"), Modular(np.full(1000, 1e-100 / 3)))


def test_no_shell_reads_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my solver").write_text('#!/bin/sh\nprintf "%s," "$@" >&2; echo value')
    (tmp_path / "my solver").chmod(0o755)
    solve("'./my solver' $HOME * ; touch made > out")
    assert capsys.readouterr().err == "$HOME,*,;,touch,made,>,out,"
    assert [path.name for path in tmp_path.iterdir()] == ["my solver"]


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (None, "needs a program"),
        ("", "a program and its arguments"),
        ({"a": 1}, "a program and its arguments"),
        ("sh 'open", "cannot split"),
        ("./no_such_program", "no such program"),
        ([ROOT / "README.md"], "not executable"),
    ],
)
def test_a_bad_command_is_refused_before_any_run(command, cause):
    with pytest.raises(InputError, match=cause):
        solve(command)


def test_globs_leave_it_out_but_not_a_users_solver_of_that_name(tmp_path):
    names = [word.partition("=")[2] for (word,) in Composer().expand(["solver=glob(*)"])]
    assert sorted(names) == sorted(catalogue.choices("solver").keys() - {"external"})
    user_code(tmp_path, "solver", "external", "")
    assert Composer(tmp_path).expand(["solver=glob(ext*)"]) == [["solver=external"]]


def flipping(f, n, start):
    chosen = [entry > 0.5 for entry in start]
    best = f(chosen)
    for i in list(range(n)) * 3:
        chosen[i] = not chosen[i]
        if (value := f(chosen)) < best:
            best = value
        else:
            chosen[i] = not chosen[i]
    return chosen


def flipping_generator(oracle, start, rng):
    chosen = start > 0.5
    best = oracle.value(chosen)
    for i in list(range(oracle.n)) * 3:
        trial = chosen ^ (np.arange(oracle.n) == i)
        if (value := oracle.value(trial)) < best:
            best, chosen = value, trial
        yield chosen


FLIPPING_PROGRAM = """
chosen = {i for i in range(n) if start[i] > 0.5}
best = ask("value", *chosen)
for i in list(range(n)) * 3:
    if (value := ask("value", *chosen ^ {i})) < best:
        best, chosen = value, chosen ^ {i}
"""


@pytest.mark.parametrize("queries", [1000, pytest.param(30, marks=pytest.mark.slow)])
def test_one_algorithm_costs_the_same_all_three_ways(queries):
    solvers = {
        "generator": flipping_generator,
        "routine": sfm_bench.routine(flipping),
        "program": ("external", {"command": python(FLIPPING_PROGRAM)}),
    }
    problem = ("coverage", {"n": 16})
    b = sfm_bench.benchmark([problem], solvers, seeds=3, queries=queries, isolate=False)
    costs = ["seed", "status", "stop", "queries", "value", "solution", "curve"]
    runs, hits = (
        [rows[columns].to_csv(index=False) for _, rows in table.groupby("solver")]
        for table, columns in ((b.runs, costs), (b.hits, ["seed", "target", "queries"]))
    )
    assert len(runs) == len(hits) == 3 and len(set(runs)) == len(set(hits)) == 1
    assert set(b.runs.queries) == {min(queries, 49)} and b.hits.queries.notna().any()


@pytest.mark.parametrize(
    ("bounds", "stop", "lower", "proof"),
    [
        (["-inf", -9, 0], "converged", 0, 3),
        ([-9, 0, -9], "converged", 0, 2),
        ([-9, -9, -1], "stalled", -1, -1),
        ([-9, -9, 0.5], "stalled", -np.inf, -1),
        ([0.5, 0, 0], "stalled", -np.inf, -1),
    ],
)
@pytest.mark.parametrize("last_step", [True, False])
def test_a_bound_is_judged_as_a_python_solvers_is(bounds, stop, lower, proof, last_step):
    def generator(oracle, x, rng):
        for bound in np.maximum.accumulate(np.array(bounds, float)):
            oracle.value([False, True, False])
            yield sfm_bench.Step(np.zeros(3), bound)

    turns = [f"echo value 1; read v; echo bound {bound}" for bound in bounds]
    program = "; echo step 0 0 0; ".join(turns) + "; echo step 0 0 0" * last_step
    solvers = {"ours": generator, "theirs": ("external", {"command": shell(program)})}
    runs = sfm_bench.benchmark({"f": F}, solvers, seeds=1, shuffle=False, isolate=False).runs
    found = runs[["stop", "lower_bound", "proof_queries"]].fillna(-1)
    assert found.to_numpy().tolist() == [[stop, lower, proof]] * 2


def test_minimize_believes_a_true_bound_and_no_false_one():
    true = solve(shell("echo value 1; echo bound 0"))
    assert (true.stop, true.lower_bound) == ("converged", 0)
    with pytest.warns(sfm_bench.BenchWarning, match="no lower bound"):
        false = solve(shell("echo value 1; echo bound 0.5"))
    assert false.stop != "converged" and false.lower_bound == -np.inf


@pytest.mark.slow
def test_a_program_may_play_a_stream():
    program = python("while True: print('step', int(ask('value', 0)[0] < 0))")
    solver = ("external", {"command": program, "online": True})
    stream = sfm_bench.Stream(1, lambda k: Modular([k - 2.5]))
    b = sfm_bench.benchmark(stream, {"leader": solver}, seeds=1, rounds=6, isolate=False)
    regrets = b.traces.dynamic_regret  # it lags by one round, and so pays 0.5 in round 3
    assert regrets.iloc[-1] - regrets.iloc[0] == pytest.approx(0.5) and b.runs.queries[0] == 6


SMALL = ["problem=iwata", "problem.n=5", "shuffle=false", "seeds=1", "solver=external"]


@pytest.mark.slow
def test_runs_resume_until_a_file_that_the_command_names_changes(cli, tmp_path):
    for chosen in ("0", "0", "0 1 2 3 4"):
        (tmp_path / "solver.sh").write_text(f"echo started >> log; echo value {chosen}")
        assert cli("run", *SMALL, "solver.command=sh solver.sh", "resume=true")[0] == 0
    assert sorted(sfm_bench.load_runs("results").value) == [-25, 9]
    assert (tmp_path / "log").read_text().count("started") == 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ending", "limit", "cause"),
    [
        ("echo no licence >&2; exit 4", "seeds=1", "exit code 4. Its log ends: 'no licence'"),
        ("wait", "solver.timeout=0.3", "no request for 0.3 s"),
        ("wait", "budget.seconds=0.2", "budget.seconds=0.2"),
    ],
)
def test_in_a_sweep_a_failure_is_a_row(ending, limit, cause, cli, tmp_path):
    (tmp_path / "solver.sh").write_text(f"sleep 99 & echo $$ $! > pids; echo value 0; {ending}")
    assert cli("run", *SMALL, "solver.command=[sh,solver.sh]", limit)[0] == 1
    (run,) = sfm_bench.load_runs("results").itertuples()
    assert run.status != "ok" and cause in run.error
    assert all(is_gone(int(pid)) for pid in (tmp_path / "pids").read_text().split())


@pytest.mark.slow
def test_two_commands_are_two_solvers_even_on_different_problems(cli):
    for n, command in ((4, "echo value 0"), (5, "echo value 1")):
        assert (
            cli("run", *SMALL, f"problem.n={n}", f"solver.command={command}", "isolate=false")[0]
            == 0
        )
    labels = label_variants(sfm_bench.load_runs("results")).solver_label
    assert sorted(labels) == [f"external (command=echo value {i})" for i in (0, 1)]


def require(program):
    if not shutil.which(program):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{program} is missing")


def solves_iwata(cli, command):
    words = ["problem=iwata", "problem.n=100", "seeds=2", "budget.chains=50", "solver=external"]
    assert cli("run", *words, f"solver.command={command}")[0] == 0
    return sfm_bench.load_runs("results")


@pytest.mark.slow
def test_the_cpp_example_and_its_rebuilding(cli, tmp_path):
    require("g++")
    source = (ROOT / "examples" / "descent.cpp").read_text(encoding="utf-8")
    for text, count in ((source, 2), (source.replace("step = 1 /", "step = 1e-9 /"), 4)):
        (tmp_path / "descent.cpp").write_text(text, encoding="utf-8")
        subprocess.run(["g++", "-Wall", "-Werror", "-o", "descent", "descent.cpp"], check=True)
        runs = solves_iwata(cli, "./descent")
        assert len(runs) == count and (runs.value == -6834).sum() == 2


@pytest.mark.slow
def test_the_octave_example(cli):
    require("octave")
    shutil.copy(ROOT / "examples" / "conditional_gradient.m", ".")
    command = "octave --quiet --no-history conditional_gradient.m"
    runs = solves_iwata(cli, command)
    assert set(runs.value) == {-6834} and (runs.proof_queries >= runs.optimum_queries).all()
    assert solve(command).lower_bound == pytest.approx(0)  # which takes f(∅) = 1 into account
    assert solve(command, queries=4).stop == "queries"
