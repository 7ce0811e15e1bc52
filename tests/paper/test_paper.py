"""The paper command, on the real experiments cut to a few iterations."""

import json
import re

import joblib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from PIL import Image
from support import ROOT

from sfm_bench import BlackBox, catalogue, load_runs
from sfm_bench.cli.main import main
from sfm_bench.paper import assumptions, chapters, replay, rerun
from sfm_bench.paper import report as paper_report
from sfm_bench.runs import execute
from sfm_bench.runs.identity import libraries
from sfm_bench.runs.instances import build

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
        "static": ["budget.iterations=2,3", "problem.speed=1"],
        "static_long": ["budget.iterations=4", "problem.speed=1"],
        "dynamic": ["budget.iterations=17"],
        "moments": ["budget.iterations=1", "solver.mu=0.1"],
        "online_text": ["budget.iterations=3", "problem.speed=0.001"],
        "online_notebooks": ["budget.iterations=3", "problem.speed=0.001"],
        "rate_cut": ["budget.iterations=2,3", "problem.speed=1"],
        "rate_draws": ["budget.iterations=2,3"],
        "rate_tilted": ["budget.iterations=2,3"],
        "repair": ["budget.iterations=2", "problem.n=4"],
        "noise": ["budget.chains=7", "noise=1"],
        "per_set": ["budget.iterations=2"],
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rerun, "EXPERIMENTS", cuts)
        patch.setattr(rerun, "QUICK_SEEDS", 1)
        patch.setattr(chapters, "FRAMES", 2)
        patch.setattr(Figure, "savefig", lambda *_, **__: None)
        assert main(["paper", "--out", str(out), "--quick"]) == 0
    return out


@pytest.mark.slow
def test_the_report_is_whole_and_the_committed_one_has_the_same_rows(tiny):
    claims, committed = (pd.read_csv(folder / "claims.csv") for folder in (tiny, COMMITTED))
    assert list(claims) == ["claim", "setting", "paper", "measured", "verdict", "ours"]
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


@pytest.mark.slow
def test_every_claim_links_to_evidence_on_the_page_and_the_page_gives_its_command(tiny):
    html, markdown = ((tiny / name).read_text("utf-8") for name in ("index.html", "README.md"))
    lines = re.findall('<li><span class="badge.*', html)
    assert len(lines) == pd.read_csv(tiny / "claims.csv").claim.nunique()
    for line in lines:
        targets = re.findall('href="#(.*?)"', line)
        assert all(f'id="{t}"' in html and f'id="{t}"' in markdown for t in targets)
        verdicts = html.partition(f'id="{targets[0]}"')[2].partition("</figure>")[0]
        assert re.search(r"</span><span>(.*?)\. <small>", line)[1] in verdicts
    assert re.findall('href="#(.*?)"', markdown) == re.findall('href="#(.*?)"', "".join(lines))
    assert "<code>sfm-bench paper --out DIR --quick</code>" in html and "STORE" not in html
    assert all((ROOT / path).is_file() for path in re.findall(r"docs/[\w/-]+\.md", html))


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
            paper_report,
            "write_paper",
            lambda evidence, out, **_: kept.append(evidence) or pd.DataFrame({"verdict": []}),
        )
        return kept

    return choose


def test_runs_go_seed_by_seed_and_a_failure_stops_the_report_until_resumed(cli, only, monkeypatch):
    kept = only("context", "problem.sigma2=0.1", "budget.chains=50", seeds=2)
    with monkeypatch.context() as patch:
        patch.setattr(execute, "build", lambda job, seed: 1 / 0 if seed else build(job, seed))
        code, printed = cli("paper", "--out", "p", "--quick")
    assert (code, kept) == (1, [])
    assert "zo_adaptive on clustering failed on 1 run: ZeroDivisionError" in printed
    assert load_runs("p/store").sort_values("created").seed.tolist() == [0, 0, 1, 1]
    code, printed = cli("paper", "--out", "p", "--quick")
    assert (code, len(kept)) == (0, 1)
    assert "2 runs to make; 2 of 4" in printed


def test_a_replay_ends_on_the_stored_runs_answer(cli, only):
    kept = only(
        "online_notebooks", "budget.iterations=30", "problem.speed=0.001", "solver.step=0.02"
    )
    assert cli("paper", "--out", "p", "--quick")[0] == 0
    arms = kept[0].where("online_notebooks")
    stored = [json.loads(arm.runs.picture[0]) for arm in arms]
    assert len({tuple(picture["selected"]) for picture in stored}) > 1
    assert [replay.film(arm, 2)[29] for arm in arms] == stored


def test_the_best_iterate_is_stored_and_replayed_and_is_not_the_last(cli, only):
    kept = only("approximate_notebooks", "budget.iterations=40", "solver.step=0.05")
    assert cli("paper", "--out", "p", "--quick")[0] == 0
    arms = kept[0].where("approximate_notebooks")
    assert any(arm.runs.best_iterate_gap[0] != arm.runs.rounded_gap[0] for arm in arms)
    for arm in arms:
        picture, f = replay.start_and_result(arm)[1], build(arm.job, 0).first
        value = f(np.array(picture["selected"], bool)[f.free])
        assert value - arm.runs.optimum[0] == pytest.approx(arm.runs.best_iterate_gap[0], abs=1e-6)


@pytest.mark.slow
def test_later_code_redraws_from_a_store_or_reruns_one_experiment(cli, only, monkeypatch):
    kept, words = only("tilted"), ["paper", "--out", "p", "--store", "s", "--quick"]
    cuts = {name: ["budget.iterations=3"] for name in ("tilted", "rate_tilted")}
    monkeypatch.setattr(rerun, "EXPERIMENTS", cuts)
    code, printed = cli(*words, "--only", "tilted")
    assert code == 1 and "lacks 3 runs of the experiment rate_tilted" in printed
    assert cli(*words)[0] == 0
    monkeypatch.setattr(libraries, "package_code", lambda: "later")
    assert cli(*words, "--redraw")[0] == 0 and len(load_runs("s")) == 7
    assert cli(*words, "--only", "paper_tilted")[0] == 0 and len(load_runs("s")) == 11
    assert [(e.results.runs.package_code == "later").sum() for e in kept] == [0, 0, 4]
    cuts["tilted"] = ["budget.iterations=4"]
    assert cli(*words, "--redraw")[0] == 1
    assert cli(*words, "--only", "tilt")[0] == cli(*words, "--only", "tilted", "--redraw")[0] == 2


@pytest.mark.slow
def test_the_two_element_stream_meets_the_assumptions_and_others_do_not(cli, only):
    def unmet(*cuts):
        kept = only("tilted", "budget.iterations=20", *cuts)
        assert cli("paper", "--out", "p", "--quick")[0] == 0
        checks = map(assumptions.checked, kept[0].where("tilted"))
        return [[name.split()[0] for name, met in own.items() if not met] for own in checks]

    assert unmet() == [["L₀"], [], [], []]  # the stricter reading, where L₀ = √2
    assert unmet("problem.tilt=0", "solver.lipschitz=1")[0] == ["L₀", "L₀"]
    assert unmet("problem.tilt=0", "solver.mu=0.5")[0] == ["μ"]
    assert unmet("problem.tilt=0", "solver.path_length=1")[0] == ["h"]
    assert not assumptions._submodular(BlackBox(lambda mask: float(mask.all()), 2))


def test_out_must_be_a_folder(cli, tmp_path):
    (tmp_path / "file").touch()
    assert cli("paper", "--out", "file") == (2, "error: file is not a folder\n")
