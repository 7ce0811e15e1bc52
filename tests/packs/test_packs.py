"""Packs, as an author, a reader, a referee and a forger use them."""

import hashlib
import io
import json
import os
import shutil
import stat
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from support import ROOT, user_code

import sfm_bench
from sfm_bench.reference import load_packs, pack, with_reference
from sfm_bench.store.results import load_results

FIRST = ROOT / "tests/data/pack_1.zip"  # see `author`
SMALL = ("problem=iwata", "problem.n=8", "budget.chains=20", "seeds=2")
DESCENT = """
    def it(oracle, x, rng, steps, token, pin, log):
        assert token.startswith("key=open") and type(pin) is int
        open(log, "w").close()
        for step in np.loadtxt(steps):
            yield (x := np.clip(x - step * oracle.subgradient(x), 0, 1))
"""
PLAYER = """
    def it(oracle, x, rng):
        while True:
            yield (x := np.clip(x - 0.1 * oracle.subgradient(x), 0, 1))
"""
PROGRAM = 'read n seed; read x; echo "subgradient $x"; read g; echo "step $x"'


def author(folder):
    """An offline solver with a file and secrets, an online one and a program, in `results`."""
    conf = folder / "conf"
    options = f"steps: {folder}/data/steps.txt\ntoken: key=${{oc.env:PACK_KEY}}\n"
    options += f"pin: ${{oc.decode:${{oc.env:PACK_PIN}}}}\nlog: {folder.parent}/log.txt"
    user_code(conf, "solver", "mine", DESCENT, options)
    user_code(conf, "solver", "player", PLAYER, "online: true")
    (folder / "data").mkdir()
    (folder / "data/steps.txt").write_text("0.1 0.05 0.02")
    (folder / "once.sh").write_text(PROGRAM)
    sfm_bench.run(*SMALL, "solver=mine,external", "solver.command=sh once.sh", config_dir=conf)
    words = "problem=switching", "problem.n=5", "budget.iterations=10", "seeds=2"
    sfm_bench.run(*words, "solver=player", config_dir=conf)


@pytest.fixture(autouse=True)
def variables(monkeypatch):
    monkeypatch.setenv("PACK_KEY", "open sesame")
    monkeypatch.setenv("PACK_PIN", "73914528")


def members(path):
    with zipfile.ZipFile(path) as file:
        return {name: file.read(name) for name in file.namelist()}


def forged(source, change, sums=True):
    """A copy, whose members `change` has edited. It gets the tables as frames."""
    held = members(source)
    index = json.loads(held.pop("pack.json"))
    held |= {k: pd.read_parquet(io.BytesIO(v)) for k, v in held.items() if k.endswith(".parquet")}
    change(held, index)
    for name, frame in held.items():
        if isinstance(frame, pd.DataFrame):
            held[name] = frame.to_parquet(compression=None)
    if sums:
        index["sha256"] = {str(k): hashlib.sha256(v).hexdigest() for k, v in held.items()}
    with zipfile.ZipFile("forged.zip", "w", zipfile.ZIP_DEFLATED) as file:
        for name, content in (held | {"pack.json": json.dumps(index)}).items():
            file.writestr(name, content)
    return "forged.zip"


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sfm_bench.BenchWarning")
def test_a_stranger_ranks_against_a_pack_and_replays_it(cli, tmp_path, monkeypatch):
    (folder := tmp_path / "alice").mkdir()
    monkeypatch.chdir(folder)
    author(folder)
    code, printed = cli("pack", "results", "--out", "../paper.zip")
    assert code == 0 and "data/steps.txt" in printed and "PACK_PIN and the program sh" in printed
    Path("once.sh").write_text("edited")
    code, printed = cli("pack", "results", "--out", "../paper.zip")
    assert code == 2 and "cannot find once.sh as it was" in printed
    monkeypatch.chdir(tmp_path)
    shutil.rmtree(folder)
    text = repr(members("paper.zip"))
    assert not [word for word in ("sesame", "73914528", str(tmp_path), "alice") if word in text]

    monkeypatch.setenv("PACK_KEY", "open up")
    code, printed = cli("replay", "paper.zip", "--out", "again")
    assert code == 0 and "agree in all 6 runs" in printed, printed
    assert "runs the pack's code" in printed and "PACK_KEY has another value" in printed
    assert "open up" not in sfm_bench.load_runs("again/store").to_csv()

    sfm_bench.run(*SMALL, "solver=min_norm_point")
    assert cli("report", "results", "--against", "paper.zip", "--out", "page")[0] == 0
    scores = pd.read_csv("page/tables/scores.csv").set_index("solver_label")["score"]
    assert {"min_norm_point", "mine [paper]", "external [paper]"} == set(scores.index)
    own = sfm_bench.load_scores("again/store").set_index("solver_label")["score"]
    assert scores["mine [paper]"] == pytest.approx(own["mine"], abs=1e-3) and own["mine"] > 0
    assert "sfm-bench report STORE --against=paper.zip --out" in Path("page/index.html").read_text()


def test_the_first_format_opens_and_only_equal_tasks_are_ranked(cli, monkeypatch):
    monkeypatch.setattr("pickle.loads", None)
    shutil.copy(FIRST, "other.zip")
    packs = load_packs([FIRST, "other.zip"])
    assert len(packs[0].runs) == 6 and packs[0].runs.online.sum() == 2
    words = "solver=min_norm_point", "isolate=false"
    sfm_bench.run(*SMALL, *words, "seeds=3", "problem.n=8,9")
    joined = with_reference(load_results("results"), packs, suites=False)
    assert joined.runs.groupby("solver").size().tolist() == [2] * 5
    assert "3 where the problem is not in the pack" in " ".join(joined.notes)
    sfm_bench.run(*SMALL, *words, "budget.chains=21", "out=more")
    with pytest.raises(sfm_bench.InputError, match=r"has budget\.chains=20"):
        with_reference(load_results("more"), packs, suites=False)


def test_the_authors_problem_is_matched_by_its_code_and_data_beside_any_name(cli, tmp_path):
    source = "def it(file):\n    return sfm_bench.Modular(np.loadtxt(file))"
    code = user_code(tmp_path, "problem", "mine", source, "file: null")
    for name, weights in (("a", "1 -2 3"), ("copy", "1 -2 3"), ("other", "3 -2 1")):
        Path(f"{name}.txt").write_text(weights)

    def ranked(name, store):
        words = "problem=mine", f"problem.file={name}.txt", "solver=min_norm_point", "isolate=false"
        sfm_bench.run(*words, f"out={store}", config_dir=".")
        assert store != "author" or cli("pack", store, "--out", "p.zip")[0] == 0
        return with_reference(load_results(store), load_packs(["p.zip"]), suites=False).runs

    assert len(ranked("a", "author")) == 2 and set(ranked("copy", "s")["problem.file"]) == {
        "copy.txt"
    }
    with pytest.raises(sfm_bench.InputError, match="data or code is not that of the pack"):
        ranked("other", "t")
    code.write_text(code.read_text() + "\nEDITED = True")
    with pytest.raises(sfm_bench.InputError, match="data or code is not that of the pack"):
        ranked("a", "u")


def test_a_pack_is_ranked_beside_the_suite_on_what_all_three_have(cli):
    words = "problem=iwata", "budget.chains=20", "solver=min_norm_point", "isolate=false"
    sfm_bench.run(*words, "seeds=2", "out=author")
    sfm_bench.run(*words, "seeds=3")
    assert cli("pack", "author", "--out", "p.zip")[0] == 0
    runs = with_reference(load_results("results"), load_packs(["p.zip"])).runs
    assert {"min_norm_point [p]", "min_norm_point [reference]", "subgradient"} < {*runs.solver}
    assert set(runs.seed) == {0, 1} and runs.problem_id.nunique() == 1


def test_a_replay_names_the_variable_that_it_needs_and_overwrites_nothing(cli, monkeypatch):
    Path("mine").mkdir()
    Path("mine/notes").touch()
    assert cli("replay", FIRST, "--out", "mine")[0] == 2
    monkeypatch.delenv("PACK_PIN")
    code, printed = cli("replay", FIRST, "--out", "new")
    assert code == 2 and "PACK_PIN=VALUE" in printed and not Path("new").exists()


@pytest.mark.parametrize("ending", ["steps.txt", "once.sh", ".py"])
def test_a_changed_file_fails_though_the_checksums_are_made_again(cli, ending):
    def change(held, index):
        held[next(name for name in held if name.endswith(ending))] += b"\n"

    code, printed = cli("replay", forged(FIRST, change), "--out", "o")
    assert code == 1 and f"{ending} is not the file that the runs were made with" in printed


@pytest.mark.slow
def test_a_program_runs_though_its_pack_was_zipped_again(cli):
    Path("once").write_text(f"#!/bin/sh\n{PROGRAM}")
    Path("once").chmod(0o755)
    assert cli("run", *SMALL, "solver=external", "solver.command=./once")[0] == 0
    assert cli("pack", "results", "--out", "a.zip")[0] == 0
    assert cli("replay", forged("a.zip", lambda held, index: None), "--out", "o")[0] == 0


@pytest.mark.slow
def test_the_last_digits_of_a_minimum_of_zero_are_no_difference(cli):
    words = "problem=hypergraph", "solver=subgradient", "first_seed=3", "budget.chains=5"
    assert sfm_bench.run(*words).scale.tolist() == [0]
    assert cli("pack", "results", "--out", "a.zip")[0] == 0

    def change(held, index):
        held["runs.parquet"]["optimum"] += 1e-15

    assert cli("replay", forged("a.zip", change), "--out", "o")[0] == 0


def link():
    entry = zipfile.ZipInfo("files/link")
    entry.external_attr = (stat.S_IFLNK | 0o777) << 16
    return entry


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda held, index: held.update({"files/../../x": b""}), "leaves its folder"),
        (lambda held, index: held.update({"/x": b""}), "leaves its folder"),
        (lambda held, index: index["roots"].update(a="../x"), "leaves its folder"),
        (lambda held, index: held.update({link(): b".."}), "is a link"),
        (lambda held, index: held.update({"files/once.sh/x": b""}), "a file and a folder"),
        (lambda held, index: index.update(format=2), "upgrade sfm-bench"),
        (lambda held, index: held.pop("hits.parquet"), "is damaged"),
        (lambda held, index: held["runs.parquet"].__setitem__("config", "{}"), "is damaged"),
        (lambda held, index: held.update({"files/zeros": bytes(10**6)}), "too large"),
        (lambda held, index: held["runs.parquet"].__setitem__("error", "x" * 10**5), "too large"),
    ],
)
def test_a_bad_pack_is_refused(cli, monkeypatch, change, cause):
    monkeypatch.setattr(pack, "MOST_BYTES", 500_000)
    assert pack.read(FIRST)
    code, printed = cli("replay", forged(FIRST, change), "--out", "o")
    assert code == 2 and cause in printed and os.listdir() == ["forged.zip"]  # noqa: PTH208


def test_a_cut_or_edited_pack_is_not_ranked_against(cli):
    Path("cut.zip").write_bytes(FIRST.read_bytes()[:-100])
    for path in (
        "cut.zip",
        forged(FIRST, lambda held, index: held.pop("files/once.sh"), sums=False),
    ):
        with pytest.raises(sfm_bench.InputError, match="is damaged"):
            load_packs([path])


def test_a_live_function_is_refused(cli):
    def mine(oracle, x, rng):
        yield x - oracle.subgradient(x).clip(0, 0)

    sfm_bench.benchmark("iwata", mine, seeds=1, out="s", isolate=False, progress=False)
    code, printed = cli("pack", "s", "--out", "a.zip")
    assert code == 2 and "solver mine was a live function" in printed


@pytest.mark.slow
def test_another_processor_is_no_excuse_for_a_run_that_rounding_does_not_move(cli):
    assert (
        cli("run", *SMALL, "solver=subgradient")[0] == cli("pack", "results", "--out", "a.zip")[0]
    )
    code, printed = cli("replay", "a.zip", "--out", "sample", "--sample", 1)
    assert code == 0 and "a sample of 1 of 2" in printed

    def change(held, index):
        held["hits.parquet"].loc[0, "queries"] -= 1
        held["traces.parquet"].loc[0, "extension_gap"] *= 0.99

    code, printed = cli("replay", forged("a.zip", change), "--out", "o")
    assert code == 1 and "seed 0: queries to 0.1 is" in printed, printed
    assert "extension_gap by iteration 0 is" in printed and "rounding does not move" in printed


CHAOTIC = """
    def it(oracle, x, rng):
        '''Its draws hang on the last digits of a value, which $LAST_DIGITS changes.'''
        first = oracle.extension(x) * (1 + float(os.environ.get("LAST_DIGITS", 0)))
        rng = np.random.default_rng(np.float64(first).view(np.uint64))
        while True:
            g = oracle.subgradient(x)
            x = np.clip(x - 0.1 * rng.random() * g / np.linalg.norm(g), 0, 1)
            yield x
"""


@pytest.mark.slow
def test_runs_that_rounding_sends_another_way_agree_unless_they_lean(cli, tmp_path, monkeypatch):
    user_code(tmp_path, "solver", "mine", CHAOTIC)
    with monkeypatch.context() as elsewhere:
        elsewhere.setenv("LAST_DIGITS", "5e-16")
        words = "problem=graph_cut", "problem.n=20", "budget.chains=40", "seeds=16", "solver=mine"
        sfm_bench.run(*words, config_dir=".")
    assert cli("pack", "results", "--out", "a.zip")[0] == 0
    code, printed = cli("replay", "a.zip", "--out", "honest")
    assert code == 0 and "only as much as rounding" in printed, printed

    def change(held, index):
        held["hits.parquet"]["queries"] *= 0.6

    code, printed = cli("replay", forged("a.zip", change), "--out", "leaning")
    assert code == 1 and "differ in one direction" in printed, printed


COMPARING = """
    def it(oracle, x, rng):
        '''It only compares values, and its own arithmetic is what $LAST_DIGITS changes.'''
        first = x[0] * (1 + float(os.environ.get("LAST_DIGITS", 0)))
        rng = np.random.default_rng(np.float64(first).view(np.uint64))
        while True:
            yield (x := min(x, rng.random(len(x)), key=oracle.extension))
"""


@pytest.mark.slow
def test_a_solvers_own_rounding_passes_and_few_seeds_are_undecided(cli, tmp_path, monkeypatch):
    user_code(tmp_path, "solver", "mine", COMPARING)
    with monkeypatch.context() as elsewhere:
        elsewhere.setenv("LAST_DIGITS", "5e-16")
        sfm_bench.run(*SMALL, "solver=mine", config_dir=".")
    assert cli("pack", "results", "--out", "a.zip")[0] == 0

    def another_certificate(held, index):
        held["runs.parquet"]["optimum_lower"] -= 0.01

    code, printed = cli("replay", forged("a.zip", another_certificate), "--out", "honest")
    assert code == 0 and "Undecided: with only 2 seeds" in printed, printed
