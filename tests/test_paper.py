"""The paper command, on the real experiments cut to a few iterations."""

import json
import re

import joblib
import pandas as pd
import pytest
from matplotlib.figure import Figure
from PIL import Image
from support import ROOT

from sfm_bench import catalogue, load_runs
from sfm_bench.cli import paper_command
from sfm_bench.cli.main import main
from sfm_bench.paper import chapters, replay, rerun
from sfm_bench.runs import execute

COMMITTED = ROOT / "reports" / "paper"


@pytest.fixture(scope="module", autouse=True)
def one_core():
    with joblib.parallel_config(backend="sequential"):
        yield


@pytest.fixture(scope="module")
def tiny(tmp_path_factory):
    """The report's folder. Figures are drawn but not rendered, which the page's tests cover."""
    out = tmp_path_factory.mktemp("paper") / "it's, odd"
    cuts = dict.fromkeys(rerun.EXPERIMENTS, ("budget.iterations=3",)) | {
        "static": ["budget.iterations=3", "problem.speed=1"],
        "static_long": ["budget.iterations=4", "problem.speed=1"],
        "dynamic": ["budget.iterations=17"],
        "moments": ["budget.iterations=1", "solver.mu=0.1"],
        "online": ["budget.iterations=3", "problem.speed=0.001"],
        "per_set": ["budget.iterations=2"],
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rerun, "EXPERIMENTS", cuts)
        patch.setattr(rerun, "QUICK_SEEDS", 1)
        patch.setattr(chapters, "FRAMES", 2)
        patch.setattr(Figure, "savefig", lambda *_, **__: None)
        patch.setattr(Figure, "get_layout_engine", lambda _: None)
        assert main(["paper", "--out", str(out), "--quick"]) == 0
    return out


def test_the_report_is_whole_and_the_committed_one_has_the_same_rows(tiny):
    claims, committed = (pd.read_csv(folder / "claims.csv") for folder in (tiny, COMMITTED))
    assert list(claims) == ["claim", "setting", "paper", "measured", "verdict"]
    assert set(claims.verdict) == {"undecided"}
    assert claims.claim.tolist() == committed.claim.tolist()
    assert claims.setting.tolist() == (committed.setting + " (shortened)").tolist()
    for folder in (tiny, COMMITTED):
        html, markdown = (
            (folder / name).read_text("utf-8") for name in ("index.html", "README.md")
        )
        images = re.findall(r'<img src="([^"]+)"', html)
        assert images == re.findall(r"!\[.*\]\((.+)\)", markdown)
        assert all((folder / image).is_file() for image in images)
        assert re.findall(r"\*Figure (\d+)\.", markdown) == [str(i) for i in range(1, 11)]
        assert ("quick run" in html) == (folder == tiny)
        assert tiny.parent.name not in html + markdown
        with Image.open(folder / "moons.gif") as gif:
            assert gif.n_frames > 1


def test_every_paper_experiment_is_run():
    named = {name for name in catalogue.choices("experiment") if name.startswith("paper_")}
    assert named == {f"paper_{name}" for name in rerun.EXPERIMENTS}


@pytest.fixture
def only(monkeypatch):
    """Run one experiment; the evidence is kept in place of a report."""

    def choose(name, *cuts, seeds=1):
        kept = []
        monkeypatch.setattr(rerun, "EXPERIMENTS", {name: cuts})
        monkeypatch.setattr(rerun, "QUICK_SEEDS", seeds)
        monkeypatch.setattr(
            paper_command,
            "write_paper",
            lambda evidence, out: kept.append(evidence) or pd.DataFrame({"verdict": []}),
        )
        return kept

    return choose


def test_runs_go_seed_by_seed_and_a_failure_stops_the_report_until_resumed(cli, only, monkeypatch):
    kept, build = only("context", "problem.sigma2=0.1", "budget.chains=50", seeds=2), execute.build
    with monkeypatch.context() as patch:
        patch.setattr(execute, "build", lambda job, seed: 1 / 0 if seed else build(job, seed))
        code, printed = cli("paper", "--out", "p", "--quick")
    assert (code, kept) == (1, [])
    assert "zo_adaptive on clustering failed on 1 run: ZeroDivisionError" in printed
    assert load_runs("p/store").sort_values("created").seed.tolist() == [0, 0, 1, 1]
    code, printed = cli("paper", "--out", "p", "--quick")
    assert (code, len(kept)) == (0, 1)
    assert "2 runs to make; 2 of 4" in printed


@pytest.mark.parametrize(
    ("name", "cuts"),
    [
        ("approximate_text", ["solver.step=0.003"]),
        ("online", ["problem.speed=0.001", "solver.step=0.02"]),
    ],
)
def test_a_replay_ends_on_the_stored_runs_answer(cli, only, name, cuts):
    kept = only(name, "budget.iterations=60", *cuts)
    assert cli("paper", "--out", "p", "--quick")[0] == 0
    arms = kept[0].where(name, **({} if name == "online" else {"extension": "nystrom"}))
    stored = [json.loads(arm.runs.picture[0]) for arm in arms]  # of the last point, in these arms
    assert len({tuple(picture["selected"]) for picture in stored}) > 1
    for arm, picture in zip(arms, stored, strict=True):
        last = replay.film(arm, 2)[59] if name == "online" else replay.start_and_result(arm)[1]
        assert last == picture


def test_out_must_be_a_folder(cli, tmp_path):
    (tmp_path / "file").touch()
    assert cli("paper", "--out", "file") == (2, "error: file is not a folder\n")
