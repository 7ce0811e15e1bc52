"""Nothing saved holds a secret or an absolute path, overwrites a file or pools two codes."""

import json
import os
import shutil
import zipfile
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest
from support import counting_solver, user_code

import sfm_bench
from sfm_bench import private
from sfm_bench.store import files, outputs
from sfm_bench.store.schema import Record

SMALL = ("problem=iwata", "problem.n=6", "budget.iterations=5", "isolate=false")
MINE = ("--config-dir", ".", "solver=mine", *SMALL)
SECRET = "open sesame/very quietly"  # it does not look like a key, so only its route can hide it


def saved_in(*places):
    """Every name and all the text at these places, unpacked."""
    paths = [p for place in map(Path, places) for p in (place, *place.rglob("*")) if p.is_file()]
    assert paths
    texts = [f"{path} {path.read_bytes().decode(errors='replace')}" for path in paths]
    tables = [pq.read_table(path).to_pydict() for path in paths if path.suffix == ".parquet"]
    assert not any(map(zipfile.is_zipfile, paths))
    return " ".join([*texts, *map(str, tables)])


def as_an_earlier_release(store, **columns):
    for path in files.run_files(Path(store)):
        run, hits, trace = files.read(path)
        del run["sources"], run["solver_code"]
        files.save(
            Path(store), Record(run | columns, trace.to_pylist(), hits), path.name.split(".")[0]
        )


def test_no_route_saves_a_variable_and_the_solver_gets_it(cli, tmp_path, monkeypatch):
    for name, value in {"A": SECRET, "PIN": "73914528", "COPIED": "other words here"}.items():
        monkeypatch.setenv(name, value)
    options = """
a: ${oc.env:A}
nested: [1, {url: 'x?k=${oc.env:A}&y'}]
again: ${.a}
pin: ${oc.decode:${oc.env:PIN}}
log: ${hydra:runtime.output_dir}/log.txt
typed: null
"""
    source = """
        def it(oracle, x, rng, a, nested, again, pin, log, typed):
            got = [a, nested, again, pin, typed, os.environ["COPIED"]]
            open("got", "w").write(repr(got))
            oracle.subgradient(x)
            yield x
            if os.path.exists("fail"):
                raise ValueError(got, a[:15], os.path.abspath("../x"), os.path.expanduser("~"))
    """
    user_code(tmp_path, "solver", "mine", source, options)
    words = ["solver=mine", *SMALL, "solver.typed=${oc.env:A}", "hydra.job.env_copy=[COPIED]"]
    run = ("run", "--config-dir", tmp_path, *words, f"out={tmp_path}/s", "hydra.output_subdir=h")
    assert (ran := cli(*run))[0] == 0, ran[1]
    got = [SECRET, [1, {"url": f"x?k={SECRET}&y"}], SECRET, 73914528, SECRET, "other words here"]
    assert Path("got").read_text() == repr(got)
    assert "0 runs to make" in cli(*run, "resume=true")[1]
    monkeypatch.setenv("SFM_BENCH_UPDATE_BASELINE", "1")
    sfm_bench.assert_no_regression("base.parquet", *words, config_dir=".")
    monkeypatch.setenv("A", SECRET + "!")
    Path("fail").touch()
    assert cli(*run)[0] == 1
    assert cli("export", "s", "--out", "e", "--format", "csv")[0] == 0
    text = saved_in("s", "e", "base.parquet")
    assert "sesame" not in cli(*run, "--cfg", "job")[1]
    for hidden in ("sesame", "quietly", "73914528", "other words", tmp_path.parent, Path.home()):
        assert str(hidden) not in text
    runs = pd.read_csv("e/runs.csv")
    assert runs.solver_label.nunique() == 2 and runs["solver.a"].str.match("<env:A:").all()
    assert "ValueError: (['<env:A:" in runs.error.dropna().iloc[0]


def test_a_builtins_numbers_and_choices_stay_but_a_programs_arguments_do_not(cli, monkeypatch):
    for name, value in {"N": "9", "KIND": "grid", "A": "sesame"}.items():
        monkeypatch.setenv(name, value)
    words = (
        "problem=graph_cut",
        "problem.n='${oc.decode:${oc.env:N}}'",
        "problem.kind=${oc.env:KIND}",
    )
    Path("no.sh").write_text('echo "bad key $1" >&2; exit 3')
    program = "solver=external", "solver.command='sh no.sh ${oc.env:A}'"
    assert cli("run", *words, *program, "isolate=false")[0] == 1
    (run,) = sfm_bench.load_runs("results").to_dict("records")
    assert (run["problem.n"], run["problem.kind"]) == (9, "grid")
    assert "bad key <env:A:" in run["error"] and "sesame" not in saved_in("results")


def test_an_experiments_lines_and_a_refusal_hide_their_variables_too(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("A", "sesame")
    monkeypatch.setenv("B", "73914528")
    source = "def it(a, b):\n    assert (a, b) == ('x-sesame', 73914528), a\n"
    user_code(
        tmp_path, "problem", "mine", f"{source}    return sfm_bench.Modular([1, -1])", "a: 0\nb: 0"
    )
    Path("experiment").mkdir()
    Path("experiment/e.yaml").write_text(
        "# @package _global_\nsweep: ['problem=mine problem.a=x-${oc.env:A}']\n"
        "hydra: {sweeper: {params: {problem.b: '${oc.env:B}'}}}"
    )
    words = "run", "--config-dir", ".", "experiment=e", "hydra.output_subdir=h", *SMALL[2:]
    assert cli(*words)[0] == 0
    assert not [word for word in ("sesame", "73914528") if word in saved_in("results")]
    code, printed = cli(*words, "problem.b=1")
    assert code == 2 and "AssertionError: x-<env:A:" in printed


def test_what_is_made_from_an_old_store_hides_what_can_be_known(cli, tmp_path, monkeypatch):
    assert cli("run", *SMALL)[0] == 0
    config = json.loads(sfm_bench.load_runs("results").config[0])
    own = {"a": "in-yaml-123", "b": "typed words", "log": "/home/alice/logs/x.txt"}
    config |= {"solver": {"name": "m", "_target_": "m.m", **own}, "env_set": {"C": "copied words"}}
    as_an_earlier_release(
        "results",
        config=json.dumps(config),
        command="sfm-bench run 'solver.b=${oc.env:B}' out=/home/alice/results",
        error="in-yaml-123, typed words, copied words",
        traceback='File "/Users/alice b/m.py", line 1',
    )
    monkeypatch.setenv("MY_KEY", "in-yaml-123")
    assert cli("export", "results", "--out", "e")[0] == 0
    assert not [word for word in ("yaml-123", " words", "alice") if word in saved_in("e")]


def test_a_variable_that_no_config_reads_changes_no_option_unless_it_is_a_key(monkeypatch):
    config = {"solver": {"variant": "adam_lr01"}}
    monkeypatch.setenv("SLURM_JOB_NAME", "adam_lr01")
    assert private.public_config(config) == config
    monkeypatch.setenv("API_TOKEN", "adam_lr01")
    assert private.public_config(config)["solver"]["variant"].startswith("<env:API_TOKEN:")


@pytest.mark.slow
def test_a_launcher_leaves_nothing_private_in_the_store(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("A", SECRET)
    source = (
        "def it(oracle, x, rng, a):\n    print(a, oracle.extension(x), flush=True)\n    yield x"
    )
    user_code(tmp_path, "solver", "mine", source, "a: ${oc.env:A}")
    assert cli("run", "-m", *MINE, "hydra/launcher=submitit_local")[0] == 0
    assert SECRET in saved_in("multirun")
    assert not [word for word in (SECRET, str(tmp_path)) if word in saved_in("results")]


@pytest.mark.parametrize("text", ["a/b/c", "1 / 2", "https://a.org/b/c", "./a/b", "f(x)/n/2"])
def test_what_is_no_absolute_path_stays(text):
    assert private.public_text(text) == text
    config = {"solver": {"a": text, "b": "/api/v1"}}
    assert private.public_config(config) == config


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("README.md", "paper --out o"),
        ("claims.csv", "paper --out o --redraw"),
        ("index.html", "report results --out o"),
        ("history/index.html", "report results --asv none --out o"),
        ("hits.csv", "export results --out o --format csv"),
        ("a.csv", "solve problem=iwata --out o/a.csv"),
    ],
)
def test_a_users_file_stops_a_command_before_any_work(cli, name, words):
    assert cli("run", *SMALL)[0] == 0
    (path := Path("o", name)).parent.mkdir(parents=True)
    path.write_text("mine")
    code, printed = cli(*words.split())
    assert code == 2 and printed.startswith(f"error: {path} would be overwritten")
    assert [p for p in Path("o").rglob("*") if p.is_file()] == [path] and path.read_text() == "mine"


def test_our_own_file_is_replaced_until_the_user_edits_it(cli):
    for n in (5, 6):
        assert cli("solve", "problem=iwata", f"problem.n={n}", "--out", "a b.csv")[0] == 0
        assert len(pd.read_csv("a b.csv")) == n
    Path("a b.csv").write_text("edited")
    assert cli("solve", "problem=iwata", "--out", "a b.csv")[0] == 2


def test_the_line_ends_of_a_checkout_are_no_edit(tmp_path):
    outputs.write_files(tmp_path, {"a.csv": b"a\r\n", "b.tex": b"b\n"})
    (tmp_path / "a.csv").write_bytes(b"a\n")
    (tmp_path / "b.tex").write_bytes(b"b\r\n")
    outputs.write_files(tmp_path, {"a.csv": b"c", "b.tex": b"d"})
    assert (tmp_path / "a.csv").read_text() + (tmp_path / "b.tex").read_text() == "cd"


@pytest.mark.parametrize(
    ("name", "released"),
    [
        ("index.html", "<html>\n<meta content=\"default-src 'none'; img-src 'self' file: data:"),
        ("README.md", "# The paper, claim by claim\n\nA rerun of"),
        ("claims.csv", "claim,setting,paper,measured,verdict,ours"),
        ("moons.gif", "GIF89a"),
    ],
)
def test_an_earlier_releases_page_is_replaced_but_not_a_users_file(tmp_path, name, released):
    (tmp_path / outputs.LIST).write_text("figures/a.svg\n")
    outputs.write_files(tmp_path, {"answer.csv": b""})
    (tmp_path / name).write_text("the user's")
    with pytest.raises(sfm_bench.InputError, match="would be overwritten"):
        outputs.write_files(tmp_path, {name: b"new"})
    (tmp_path / name).write_text(released)
    outputs.write_files(tmp_path, {name: b"new"})
    assert (tmp_path / name).read_text() == "new"


@pytest.mark.parametrize("old", [False, True])
def test_one_name_with_two_codes_is_two_solvers_even_on_different_problems(cli, tmp_path, old):
    path = user_code(tmp_path, "solver", "mine", counting_solver(2))
    assert cli("run", *MINE, "out=a")[0] == cli("run", *MINE, "problem.n=7", "out=same")[0] == 0
    path.write_text(counting_solver(3))
    assert cli("run", *MINE, "problem.n=8", "out=b")[0] == 0
    for store in ("a", "same", "b") * old:
        as_an_earlier_release(store)
    assert sfm_bench.load_scores("a", "same").solver_label.tolist() == ["mine"]
    assert sorted(sfm_bench.load_scores("a", "same", "b").runs) == [1, 2]


@pytest.mark.parametrize("ending", ["", "/w.txt", "/*.txt"])
def test_the_same_data_under_two_paths_is_one_problem(cli, tmp_path, ending):
    source = """
        import glob
        def it(data):
            return sfm_bench.Modular(np.loadtxt([*glob.glob(data + "/*"), *glob.glob(data)][0]))
    """
    user_code(tmp_path, "problem", "mine", source, "data: null")
    for name, weights in (("a", "1 -2"), ("b", "1 -2"), ("c", "1 -3")):
        Path(name).mkdir()
        Path(name, "w.txt").write_text(weights)
        if ending == "/w.txt":
            shutil.move(Path(name, "w.txt"), Path(name, f"{name}w.txt"))
        data = f"{tmp_path}/{name}{ending.replace('w.', name + 'w.')}"
        words = "problem=mine", f"problem.data='{data}'", f"first_seed={ord(name)}", f"out=s{name}"
        assert cli("run", "--config-dir", ".", *words, *SMALL[2:])[0] == 0
    assert sfm_bench.load_scores("sa", "sb").problems.tolist() == [1]
    assert sfm_bench.load_scores("sa", "sc").problems.tolist() == [2]


def test_text_that_is_not_utf8_spoils_no_store(cli, tmp_path):
    name = os.fsdecode(b"caf\xe9.txt")
    Path(name).touch()
    source = "def it(oracle, x, rng, file):\n    yield x\n    raise OSError(file + ' 😀 \\ud800')"
    user_code(tmp_path, "solver", "mine", source, "file: null")
    runs = sfm_bench.run("solver=mine", *SMALL, f"solver.file='{name}'", config_dir=".")
    assert runs["solver.file"][0] == r"caf\xe9.txt" and r"caf\xe9.txt 😀 " in runs.error[0]
    as_an_earlier_release("results", solver=name, command=name)
    assert cli("export", "results", "--out", "e", "--format", "csv", "--solutions")[0] == 0
    assert pd.read_csv("e/runs.csv").solver.tolist() == [r"caf\xe9.txt"]
