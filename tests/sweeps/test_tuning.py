"""Hydra's Optuna sweeper: the trials are the plugin's own, and their objective is the score."""

import math
import re
import sys
from pathlib import Path

import hydra
import pytest
import yaml
from hydra.core.config_store import ConfigStore
from support import ROOT, counting_solver, user_code

import sfm_bench
from sfm_bench import catalogue
from sfm_bench.sweeps.composer import Composer

pytest.importorskip("hydra_plugins.hydra_optuna_sweeper")
pytestmark = pytest.mark.filterwarnings("ignore:.*SQLAlchemy 2")  # from Optuna itself

SMALL = ["problem=iwata", "problem.n=6", "solver=subgradient", "budget.chains=40", "isolate=false"]
OPTUNA = ["hydra/sweeper=optuna", "hydra.sweeper.sampler.seed=1", "hydra.sweeper.n_trials=3"]
STEP = "solver.step=tag(log,interval(1e-4,1))"


def trials(text):
    found = re.findall(r"^trial \d+, solver.step=(\S+): score (\S+)", text, re.M)
    return {float(step): float(score) for step, score in found}


def best():
    (file,) = Path("multirun").rglob("optimization_results.yaml")
    return yaml.safe_load(file.read_text())


@pytest.mark.slow
def test_each_trial_runs_every_problem_and_is_judged_by_its_score(cli):
    code, text = cli("run", "-m", *SMALL, *OPTUNA, STEP, "problem=iwata,graph_cut", "seeds=2")
    runs, hits = sfm_bench.load_runs("results"), sfm_bench.load_hits("results")
    assert code == 0 and len(runs) == 3 * 2 * 2
    # The score by its definition: every problem has the same number of seeds and targets here.
    chains = (hits.queries / hits.run_id.map(runs.set_index("run_id").n)).fillna(math.inf)
    points = 1 - chains.clip(1, 1e4).map(math.log10) / 4
    steps = runs.set_index("run_id").config.map(
        lambda c: float(yaml.safe_load(c)["solver"]["step"])
    )
    expected = (points.groupby(hits.run_id.map(steps)).sum() / (2 * 2 * 7)).to_dict()
    assert trials(text) == pytest.approx(expected, abs=1e-4) and len(set(expected.values())) > 1
    assert best()["best_params"] == {"solver.step": max(expected, key=expected.get)}
    assert best()["best_value"] == pytest.approx(sfm_bench.load_scores("results").score[0])


@pytest.mark.slow
def test_the_trials_are_a_plain_programs_and_the_same_seed_resumes(cli, monkeypatch):
    words, seen = [*SMALL, *OPTUNA, "solver.step=range(0.01,2,0.01)"], []

    @hydra.main(str(catalogue.built_in_folder()), "config", version_base="1.3")
    def main(config):
        seen.append(config.solver.step)
        return 0

    monkeypatch.setenv("HYDRA_MAIN_MODULE", "__main__")
    monkeypatch.setattr(sys, "argv", ["plain", "-m", *words, "out=plain"])
    main()
    assert "at most 3 runs would be made" in cli("run", "-m", *words, "--dry-run")[1]
    assert not Path("results").exists()
    assert list(trials(cli("run", "-m", *words)[1])) == seen
    created = sfm_bench.load_runs("results").created
    assert list(sfm_bench.run(*words).created) == list(created) and len(created) == 3


@pytest.mark.slow
def test_a_stored_study_goes_on_only_with_the_same_tasks(cli):
    study = ["hydra.sweeper.storage=sqlite:///study.db", "hydra.sweeper.study_name=s"]
    words = ["run", "-m", *SMALL, *OPTUNA, "hydra.sweeper.n_trials=1", *study]
    ((step, score),) = trials(cli(*words, "solver.step=interval(0.05,0.1)")[1]).items()
    code, text = cli(*words, "solver.step=interval(1e-9,2e-9)")
    assert code == 0 and f"best: score {score:.4f} with solver.step={step}" in text
    code, text = cli(*words, "solver.step=interval(0.05,0.1)", "budget.chains=400")
    assert code == 2 and "budgets and targets differs" in text and "another hydra.sweeper" in text


@pytest.mark.slow
def test_a_seeded_study_that_goes_on_draws_new_trials_and_the_same_ones_each_time(cli):
    def drawn(name):
        study = [f"hydra.sweeper.storage=sqlite:///{name}.db", "hydra.sweeper.study_name=s"]
        words = ["run", "-m", *SMALL, *OPTUNA, "hydra.sweeper.n_trials=1", STEP, "seeds=1", *study]
        return [step for _ in range(3) for step in trials(cli(*words)[1])]

    first = drawn("one")
    assert len(set(first)) == 3 and drawn("other") == first


@pytest.mark.slow
def test_a_study_of_the_users_code_goes_on_only_when_told_to(cli, tmp_path):
    user_code(tmp_path, "solver", "mine", counting_solver("k", options="k"), "k: 3\n")
    study = ["hydra.sweeper.storage=sqlite:///study.db", "hydra.sweeper.study_name=s"]
    words = ["run", "-m", "-cd", ".", *SMALL, *OPTUNA, "hydra.sweeper.n_trials=1", *study]
    words += ["solver=mine", "solver.k=2,3"]
    assert cli(*words)[0] == 0
    code, text = cli(*words)
    assert code == 2 and "add resume=true" in text and cli(*words, "resume=true")[0] == 0


@pytest.mark.slow
def test_a_solver_that_is_skipped_on_a_problem_counts_0_there(cli):
    words = ["problem=iwata", "problem.n=4,8", "solver=cutting_plane", "solver.max_n=5,9"]
    grid = ["hydra/sweeper=optuna", "hydra/sweeper/sampler=grid", "isolate=false"]
    code, text = cli("run", "-m", *words, *grid)
    found = dict(re.findall(r"^trial \d, solver.max_n=(\d): score (\S+)", text, re.M))
    assert code == 0 and float(found["5"]) <= 0.5 < float(found["9"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("draw=range(200)", "nothing to search"),
        (f"{STEP} noise=interval(0,1)", "noise=interval(0,1) is not a list"),
        ("solver.reach=range(1,900) budget.chains=${solver.reach}", "cannot be compared"),
        (f"{STEP} problem=adversarial solver=online_zo", "only an offline solver"),
        (f"{STEP} hydra.sweeper.direction=[maximize,minimize]", "must be maximize"),
        ("solver.step=interval(-2,-1)", "solver.step must be"),
    ],
)
def test_a_search_without_a_comparable_objective_is_refused(cli, line, cause):
    code, text = cli("run", "-m", *SMALL[3:], "problem=iwata", *OPTUNA, *line.split())
    assert code == 2 and cause in text and not Path("results").exists()


@pytest.mark.slow
def test_a_search_stops_when_the_solver_is_edited(cli, tmp_path, monkeypatch):
    source = "def it(o, x, rng, step): yield x + 0 * o.extension(x)"
    module = user_code(tmp_path, "solver", "mine", source, "step: 1")
    monkeypatch.setattr(
        "sfm_bench.cli.run._print_trial", lambda _: module.write_text(source + " / 2")
    )
    code, text = cli("run", "-m", "--config-dir", ".", *SMALL, "solver=mine", *OPTUNA, STEP)
    assert code == 2 and f"the code of {module.stem}.it differs" in text
    assert len(sfm_bench.load_runs("results")) == 2


def test_other_commands_refuse_the_sweeper(cli):
    code, text = cli("solve", "problem=iwata", "hydra/sweeper=optuna")
    assert code == 2 and "hydra/sweeper=optuna works only in" in text


def test_without_the_extra_the_message_says_what_to_install(monkeypatch):
    composer = Composer()
    monkeypatch.delitem(ConfigStore.instance().repo["hydra"]["sweeper"], "optuna.yaml")
    with pytest.raises(sfm_bench.InputError, match=r"needs the extra sfm-bench\[optuna\]"):
        composer.grids(["hydra/sweeper=optuna", STEP])


@pytest.mark.slow
def test_the_manuals_search_is_planned_as_it_says(cli):
    manual = (ROOT / "docs/how-to/optuna.md").read_text(encoding="utf-8")
    Path("experiment").mkdir()
    Path("experiment/search.yaml").write_text(re.findall(r"```yaml\n(.*?)```", manual, re.S)[0])
    code, text = cli("run", "--config-dir", ".", "experiment=search", "--dry-run")
    assert code == 0 and "at most 36 runs would be made, in 6 trials" in text
