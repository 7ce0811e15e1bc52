"""Each feature of Hydra works as in a plain `@hydra.main` program, or is refused by name."""

import json
import sys
import uuid
from pathlib import Path

import hydra
import pytest
import yaml
from omegaconf import OmegaConf

import sfm_bench
from sfm_bench import catalogue
from sfm_bench.cli.main import main
from sfm_bench.sweeps import launch
from sfm_bench.sweeps.composer import Composer

SMALL = ["problem=iwata", "problem.n=4", "solver=subgradient", "budget.iterations=2"]
GLOBAL = "# @package _global_\n"
PARAMS = "hydra: {sweeper: {params: {first_seed: 'range(0,${seeds})'}}}"
FILES = {
    "experiment/split": GLOBAL + PARAMS,
    "experiment/many": GLOBAL + "hydra: {mode: MULTIRUN}",
    "experiment/open": GLOBAL + "defaults:\n  - override /solver: ???",
    "experiment/loud": GLOBAL + "hydra: {verbose: [mine]}",
    "experiment/logs": GLOBAL + "defaults:\n  - override /hydra/job_logging: stdout",
    "experiment/local": "seeds: 2",
    "experiment/blank": GLOBAL + "hydra: {sweeper: {params: {draw: null}}}",
    "solver/nested": "defaults:\n  - rule: flat\n_target_: a.b",
    "solver/rule/flat": "step: 1",
    "solver/rule/decay": "rate: 1",
    "far/solver/remote": "_target_: a.b\nk: 1",
}
RECORDER = """
import json, os
from hydra.experimental.callback import Callback

class Recorder(Callback):
    def __init__(self, file):
        self.file = os.path.abspath(file)

    def note(self, *event):
        with open(self.file, "a") as file:
            print(json.dumps(event), file=file)

    def on_run_start(self, config, config_name):
        self.note("run_start", config.draw, config_name)

    def on_run_end(self, config, config_name, job_return):
        self.note("run_end", job_return.status.name)

    def on_multirun_start(self, config, config_name):
        self.note("multirun_start", config.problem.n, config_name)

    def on_multirun_end(self, config, config_name):
        self.note("multirun_end")

    def on_job_start(self, config, task_function):
        self.note("job_start", config.draw, os.path.relpath(config.hydra.runtime.output_dir))

    def on_job_end(self, config, job_return):
        rows = len(job_return.return_value) if job_return.status.name == "COMPLETED" else None
        self.note("job_end", job_return.cfg.draw, rows, list(job_return.overrides))
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (path := tmp_path / "conf" / f"{name}.yaml").parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    return tmp_path / "conf"


@pytest.fixture
def plain_program(folder, monkeypatch):
    """Runs an ordinary Hydra program on our configs, and gives the config of each of its jobs."""

    def call(*words):
        seen = []

        @hydra.main(str(catalogue.built_in_folder()), "config", version_base="1.3")
        def program(config):
            seen.append(OmegaConf.to_container(config, resolve=True))
            return [None] * config.seeds

        with monkeypatch.context() as patch:
            patch.setenv("HYDRA_MAIN_MODULE", "__main__")
            patch.setattr(sys, "argv", ["plain", "--config-dir", str(folder), *words])
            patch.syspath_prepend(folder)
            program()
        return seen

    return call


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    "line",
    [
        "budget={chains:5} budget={seconds:3} budget.queries=1 budget={queries:2} solver={mu:3} "
        "+solver.x=1 solver.x=2 +solver.d={a:1} solver.d.a=2 seeds=2 seeds=3",
        slow("-m experiment=split seeds=3"),
        slow("-m draw=4,5 out=r/${hydra:job.num}/${hydra:job.id} hydra.sweep.dir=d"),
        slow("-m +hydra.sweeper.params={draw:'1,2',seeds:3} noise=choice(0,1) draw=sort(3,2)"),
        slow("experiment=many draw=1,2 +solver.on=${hydra:runtime.choices.experiment}"),
        slow("-m experiment=open solver=spsa,nested"),
        slow("solver=nested solver/rule=decay solver.rule.rate=2 ~solver._target_"),
        slow("hydra.searchpath=[file://conf/far] solver=remote solver.k=${python_version:major}"),
        slow(
            "seeds=2 draw=1 out=r/${hydra:job.override_dirname} "
            "hydra.job.config.override_dirname={kv_sep:-,exclude_keys:[out]}"
        ),
        slow("-m draw=1,2 hydra.sweep.dir=d +solver.log=${hydra:runtime.output_dir}/log"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*does not move results")
def test_the_jobs_are_those_of_a_plain_hydra_program(folder, plain_program, line):
    composer, words = Composer(folder), line.split()
    jobs = composer.expand([word for word in words if word != "-m"], "-m" in words)
    ours = [composer.job_config(job) for job in jobs]
    for config in ours:
        for group in ("problem", "solver", "extension"):
            del config[group]["name"]
    assert ours == plain_program(*words)


@pytest.mark.filterwarnings("ignore:.*runs without it")
def test_the_lines_of_a_sweep_see_the_command_line(folder):
    composer = Composer(folder)
    jobs = composer.expand(
        ["experiment=split", "seeds=3", "solver=spsa,nested", "solver.rule.step=2"]
    )
    assert [composer.job_config(job)["first_seed"] for job in jobs] == [0, 0, 1, 1, 2, 2]
    jobs = composer.expand(["sweep=['draw=range(${seeds})',noise\\=1]", "seeds=2"])
    assert [job[0] for job in jobs] == ["draw=0", "draw=1", "noise=1"]


def recorded(folder):
    """The override that adds a callback, and a call that takes the events so far."""
    (folder / f"{(module := f'recorder_{uuid.uuid4().hex}')}.py").write_text(RECORDER)

    def events():
        lines = Path("events").read_text().splitlines()
        Path("events").unlink()
        return [json.loads(line) for line in lines]

    return f"+hydra.callbacks.it={{_target_:{module}.Recorder,file:events}}", events


@pytest.mark.parametrize("line", ["-m draw=1,2 hydra.sweep.dir=d", slow("draw=1 hydra.run.dir=d")])
def test_callbacks_and_a_jobs_folder_are_as_in_a_plain_program(cli, folder, plain_program, line):
    callback, events = recorded(folder)
    words = [*line.split(), *SMALL, "isolate=false", "seeds=2", callback, "hydra.output_subdir=h"]

    def saved():
        found = {p: yaml.safe_load(p.read_text()) for p in sorted(Path("d").rglob("h/[co]*.yaml"))}
        return {path: content for path, content in found.items() if not path.unlink()}

    plain_program(*words)
    expected = events(), saved()
    assert len(expected[0]) >= 4 and len(expected[1]) >= 2
    assert cli("run", "--config-dir", folder, *words, "--dry-run")[0] == 0 and not saved()
    for _ in ("made", "found in the store"):
        assert cli("run", "--config-dir", folder, *words)[0] == 0
        assert repr((events(), saved())).lower() == repr(expected).lower()  # it writes =False


@pytest.mark.slow
def test_callbacks_hear_of_a_failed_job_in_another_process(cli, folder):
    callback, events = recorded(folder)
    (folder / "solver" / "odd.yaml").write_text("_target_: odd_one.it\nk: ${draw}")
    (folder / "odd_one.py").write_text("def it(o, x, rng, k): yield x + 0 / k * o.extension(x)")
    words = [*SMALL, "solver=odd", "draw=0,1", callback, "hydra/launcher=cores"]
    assert cli("run", "-m", "--config-dir", folder, *words)[0] == 1
    first, *jobs, last = events()
    assert (first[0], last[0], len(jobs)) == ("multirun_start", "multirun_end", 4)
    assert sorted(event[1:3] for event in jobs if event[0] == "job_end") == [[0, None], [1, 1]]


def test_a_sweep_over_stores_fills_each_in_batches(cli, monkeypatch):
    batches, usual = [], launch.run_jobs
    monkeypatch.setattr(launch, "run_jobs", lambda w, *a: batches.append(len(w)) or usual(w, *a))
    words = [*SMALL, "isolate=false", "out=runs,old,r${hydra:job.num}"]
    code, text = cli("run", "-m", *words, "hydra.sweeper.max_batch_size=2")
    assert code == 0 and "missing" not in text and batches == [2, 1]
    assert [len(sfm_bench.load_runs(store)) for store in ("runs", "old", "r2")] == [1, 1, 1]


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("hydra.job.chdir=true", "hydra.job.chdir is not supported"),
        ("--config-name other", "--config-name"),
        ("-cp other", "-cp"),
        ("--resolve", "--cfg"),
        ("hydra/sweeper=nevergrad", "hydra/sweeper=nevergrad is not supported"),
        slow("hydra.job.env_copy=[NOT_SET]", "NOT_SET"),
        ("draw=interval(0,1)", "hydra/sweeper=optuna"),
        ("+hydra.sweeper.params={draw:range(3)}", "put that one in quotes"),
        ("-m +hydra.sweeper.params.draw=0,1", "hydra.sweeper.params is one for the whole"),
        slow("sweep=['+hydra.sweeper.params.draw=1']", "hydra.sweeper.params is one for the whole"),
        slow("+hydra.sweeper.n_trials=3", "add hydra/sweeper=optuna"),
        slow("experiment=logs", "hydra/job_logging=stdout is not supported"),
        slow("experiment=local", "# @package _global_"),
        slow("experiment=blank", "hydra.sweeper.params.draw"),
        slow("experiment=loud", "hydra.verbose is not supported"),
        slow("hydra/job_logging=default", "hydra/job_logging=default is not supported"),
        slow("+hydra.hydra_logging.handlers.a=1", "hydra.hydra_logging.handlers.a"),
        slow("hydra.help.header=x", "hydra.help.header"),
        slow("hydra.job.num=3", "hydra.job.num"),
        slow("+hydra.sweep.mode=755", "hydra.sweep.mode"),
        slow("hydra.sweeper._target_=a.AxSweeper", "use basic or optuna"),
        slow("+hydra.launcher.n_jobs=2", "hydra.launcher.n_jobs"),
        slow("-m hydra/launcher=basic,cores", "cannot be swept"),
        slow("experiment=split seeds=2 hydra.mode=RUN", "hydra.mode=RUN"),
        slow("sweep=['+hydra.callbacks.it._target_=a.B']", "hydra.callbacks is one for the whole"),
        slow("experiment=open", "solver needs a value"),
        slow("out=r/${hydra:job.nmu}", "${hydra:job.nmu}"),
        slow("out=${hydra:runtime.output_dir}", "runtime.output_dir"),
        slow("hydra/launcher=slurm out=r/${hydra:job.id}", "${hydra:job.id}"),
        slow("+hydra.callbacks.it._target_=no.Such", "no.Such"),
    ],
)
def test_what_would_have_no_effect_is_refused_by_name(cli, folder, line, named):
    code, text = cli("run", "--config-dir", folder, *line.split(), "problem=iwata", "isolate=false")
    assert code == 2 and named in text and not Path("results").exists()


def test_a_store_may_be_named_after_the_overrides(cli):
    code, text = cli("run", "draw=2", "out=r/${hydra:job.override_dirname}", "--cfg", "job")
    assert code == 0 and "out: r/draw=2\n" in text


def test_hydras_flags_show_the_config(cli):
    assert cli("run", "--cfg", "job", "-p", "solver.mu", "solver.mu=${seeds}") == (0, "1\n")
    words = ["run", "--cfg", "hydra", "--package", "hydra.run", "out=o"]
    assert yaml.safe_load(cli(*words)[1]) == {"dir": "${out}"}
    assert yaml.safe_load(cli(*words, "--resolve")[1]) == {"dir": "o"}
    assert "solver: spsa" in cli("run", "solver=spsa", "--info", "defaults-tree")[1]


def test_hydra_full_error_shows_the_traceback(monkeypatch, capsys):
    monkeypatch.setenv("HYDRA_FULL_ERROR", "1")
    assert main(["run", "--cfg", "job", "sedes=1"]) == 2
    assert "Traceback" in capsys.readouterr().err


def test_a_command_that_launches_nothing_says_so(cli):
    code, text = cli("solve", "problem=iwata", "problem.n=4", "hydra/launcher=cores")
    assert code == 0 and "hydra/launcher=cores has no effect on `solve`" in text
