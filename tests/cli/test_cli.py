import json
import subprocess
import sys

import pytest
from support import CASES, OFFLINE, ONLINE, ROOT, needs_cases, user_code

import sfm_bench
from sfm_bench import catalogue
from sfm_bench.sweeps.composer import Composer

TABLE = "x,y,label\n0,0,a\n0.1,0,\n0.2,0.1,\n3,3,b\n3.1,3,\n3.1,3,\n"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("rn", "did you mean run"),
        ("run solver=zo_foward", "did you mean zo_forward"),
        ("run experiment=quikstart", "did you mean quickstart"),
        ("run solver.stpe=1", "did you mean solver.step"),
        ("run +solver.stpe=1 problem=iwata", "did you mean step"),
        ("run sedes=3", "did you mean seeds"),
        ("run +sedes=3", "did you mean seeds"),
        ("run budget.iteration=3", "did you mean budget.iterations"),
        ("run budget=3", "budget.iterations=3"),
        ("run seeds=0", "seeds must be"),
        ("run seeds=two", "seeds must be a finite number"),
        ("run seeds", "write key=value"),
        ("run seeds=${nothing}", "nothing"),
        ("run targets=0.1", "targets=[0.1]"),
        ("run solver=subgradient,frank_wolfe", "add -m"),
        ("run hydra/launcher=slrum", "did you mean slurm"),
        ("run --config-dir nowhere", "nowhere does not exist"),
        ("run problem=dimacs", "problem.path=FILE"),
        ("run problem=dimacs problem.path=nowhere.max", "nowhere.max"),
        ("run problem=logdet problem.ridge=0", "not positive definite"),
        ("run problem=iwata extension=taylor", "needs a kernel"),
        ("run problem=adversarial", "zo_forward is an offline solver"),
        ("run -m problem=iwata solver.samples=1,2,0", "solver.samples must be at least 1"),
        ("run -m problem=iwata problem.n=5,-1", "problem.n must be at least 1"),
        ("report nowhere --out page", "nowhere does not exist"),
        ("report . --out page", "no runs"),
        ("report . --out page --label ours", "NAME=TEXT"),
        ("report --reference --out page", "--suite NAME"),
        ("report --suite hrad --out page", "did you mean hard"),
        ("export . --out tables", "no runs"),
    ],
)
def test_a_wrong_call_gets_one_message_before_any_work(cli, tmp_path, words, cause):
    code, text = cli(*words.split())
    assert code == 2 and cause in text and len(text.splitlines()) == 1
    assert not list(tmp_path.iterdir())


def test_list_has_a_described_line_for_each_choice_and_imports_nothing_heavy(cli):
    lines = dict(line.split(maxsplit=1) for line in cli("list")[1].splitlines() if line[0] == " ")
    assert set(lines) >= {*OFFLINE, *ONLINE, "logdet", "quickstart"}
    assert "paper_" not in cli("list")[1] and "  paper_online_text " in cli("list", "--all")[1]
    probe = "import sys; from sfm_bench.cli.main import main; main(['list']); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", probe], capture_output=True, text=True, check=True
    )
    assert not {"numpy", "numba", "pandas", "hydra"} & set(loaded.stdout.splitlines()[-1].split())


def test_a_mixed_sweep_skips_what_cannot_run_and_gives_a_key_to_those_that_have_it(cli):
    words = ["problem=iwata,adversarial", "solver=min_norm_point,online_zo", "solver.mu=0.1,0.2"]
    code, text = cli("run", words[0], "-m", *words[1:], "budget.iterations=9")
    assert code == 0 and "skipped: online_zo is an online solver and iwata is not a stream" in text
    assert "solver=min_norm_point has no solver.mu" in text and "-1751" in text
    assert list(sfm_bench.load_runs("results").solver) == [
        "online_zo",
        "online_zo",
        "min_norm_point",
    ]


@pytest.mark.parametrize("name", ["my points (1).csv", "it's [b]ü=1.csv", "2024"])
def test_a_file_name_is_text(cli, tmp_path, name):
    (tmp_path / name).write_text(TABLE)
    code, text = cli("run", f"problem.path={name}", "solver=min_norm_point", "out=1.10")
    (run,) = sfm_bench.load_runs("1.10").itertuples()
    assert code == 0 and name in text and json.loads(run.config)["problem"]["path"] == name
    assert json.loads(run.picture)["selected"] == [0, 0, 0, 1, 1, 1]


def test_the_command_line_takes_the_place_of_an_experiments_keys():
    jobs = Composer().expand(["experiment=quickstart", "solver=frank_wolfe", "seeds=2"])
    assert [words[1:] for words in jobs] == [
        [f"problem={name}", "solver=frank_wolfe", "seeds=2"]
        for name in ("clustering", "logdet", "graph_cut")
    ]


@pytest.mark.parametrize("name", [n for n in catalogue.choices("experiment") if "paper" not in n])
@pytest.mark.filterwarnings("ignore:.*runs without it")
def test_every_experiment_composes(name):
    composer = Composer()
    jobs = composer.expand([f"experiment={name}"])
    assert len(jobs) > 1 and composer.job_config(jobs[-1])["seeds"] >= 3


@pytest.mark.slow
def test_the_examples_pass_their_checks_and_find_the_optimum(cli):
    words = ["--config-dir", ROOT / "examples", "problem=projects", "solver=heavy_ball,scipy_lbfgs"]
    code, text = cli("check", *words)
    assert code == 0 and text.count("  ok  ") == 10
    assert cli("run", "-m", *words, "budget.chains=500", "seeds=2")[0] == 0
    runs = sfm_bench.load_runs("results")
    assert list(runs.gap) == [0] * 4 and runs.queries.max() <= 500 * 30 and runs.optimum.max() < 0


@pytest.mark.parametrize(
    ("group", "source", "found"),
    [
        ("problem", "def it(): return sfm_bench.BlackBox(lambda m: m.sum() ** 2, 20)", "for A = {"),
        (
            "problem",
            "def it(): return sfm_bench.BlackBox(lambda m: m.all() or np.nan, 5)",
            "FAILED  finite",
        ),
        (
            "problem",
            "def it(): return sfm_bench.BlackBox(lambda m: np.random.rand(), 5)",
            "FAILED  repeatable",
        ),
        (
            "problem",
            "def it(): return sfm_bench.Modular(np.random.default_rng().random(5))",
            "draw from rng alone",
        ),
        (
            "problem",
            "def it(): return sfm_bench.Stream(3, lambda k: lambda m: k * m.all())",
            "in round 0.5",
        ),
        (
            "problem",
            "class F(sfm_bench.SetFunction):\n value = lambda s, m: m.sum()\n"
            " chain = lambda s, o: np.ones(s.n)\nit = lambda: F(4)",
            "FAILED  fast chain",
        ),
        (
            "solver",
            "def it(o, x, rng):\n while True: o.extension(x); yield x",
            "FAILED  solves a tiny",
        ),
        (
            "solver",
            "def it(o, x, rng):\n o.extension(x); yield np.random.default_rng().random(o.n)",
            "FAILED  repeats",
        ),
        ("solver", "def it(o, x, rng): return x", "must yield"),
    ],
)
def test_check_finds_each_breach(cli, tmp_path, group, source, found):
    user_code(tmp_path, group, "mine", source.replace("while True", "for _ in range(50)"))
    code, text = cli("check", "--config-dir", ".", f"{group}=mine")
    assert code == 1 and found in text


@pytest.mark.parametrize(
    ("source", "extra", "cause"),
    [
        ("def it(:", "", "SyntaxError"),
        ("def its(): pass", "", "did you mean its"),
        ("def it(size): pass", "", "missing a required argument: 'size'"),
        ("def it(): return lambda m: 0", "", "sfm_bench.BlackBox(f, n)"),
        ("def it(): 1 / 0", "", "raised ZeroDivisionError"),
        ("def it(): pass", "a: [1\n", "not valid YAML"),
    ],
)
def test_a_mistake_in_the_users_files_is_named(cli, tmp_path, source, extra, cause):
    user_code(tmp_path, "problem", "mine", source, extra)
    code, text = cli("run", "--config-dir", ".", "problem=mine")
    assert code == 2 and cause in text


@needs_cases
def test_the_main_job_on_the_papers_points(cli):
    words = [f"problem.path={CASES / 'moons50.csv'}", "problem.sigma2=0.1", "stop_at_target=true"]
    solvers = "solver=zo_forward,zo_central,zo_backward,subgradient,min_norm_point"
    code, text = cli("run", "-m", "problem=clustering", *words, solvers, "seeds=10")
    runs = sfm_bench.load_runs("results")
    assert code == 0 and text.count("31.103761") == 5
    assert ((runs.gap == 0) & (runs.accuracy == 1)).groupby(runs.solver).sum().min() >= 9
