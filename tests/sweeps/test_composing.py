"""Composing: errors that callers can act on, the user's files beside ours, and names as typed."""

import pickle
from pathlib import Path

import pytest
from support import config, user_code

import sfm_bench
from sfm_bench import catalogue, errors
from sfm_bench.sweeps.composer import Composer
from sfm_bench.sweeps.overrides import as_typed
from sfm_bench.sweeps.plan import make_plan


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / f"{name}.yaml").write_text(text, encoding="utf-8")
    return folder


@pytest.mark.parametrize(
    ("line", "kind", "fields"),
    [
        ("solver.stp=1", errors.UnknownKey, {"key": "solver.stp"}),
        ("+sedes=1", errors.UnknownKey, {"key": "sedes"}),
        ("solver=spsa,mine", errors.UnknownChoice, {"group": "solver", "name": "mine"}),
        ("problem=dimacs", errors.MissingValue, {"key": "problem.path"}),
        ("problem=needy", errors.MissingValue, {"key": "problem.n"}),
        ("problem=iwata solver=online_zo", errors.NothingToRun, {}),
    ],
)
def test_an_error_says_in_its_fields_what_is_wrong(tmp_path, monkeypatch, line, kind, fields):
    monkeypatch.chdir(write(tmp_path, {"problem/needy": "_target_: a.b\nn: ???"}))
    with pytest.raises(kind) as caught:
        make_plan(line.split(), tmp_path, "")
    error = pickle.loads(pickle.dumps(caught.value))
    assert type(error) is kind and str(error) == str(caught.value)
    assert fields.items() <= vars(error).items()
    if kind is errors.NothingToRun:
        assert len(error.reasons) == 1 and "online_zo" in error.reasons[0]


MINE = {
    "solver/spsa": "# My own\n_target_: mine.spsa\ngain: 3",
    "solver/subgradient": "defaults: [subgradient]\nstep: 0.25",
    "solver/child": "defaults: [spsa]\nmore: 1",
    "solver/cousin": "defaults: [frank_wolfe]",
    "problem/iwata": "defaults: [/problem/iwata.yaml@_here_]\nn: 7",
    "extension/exact": "_target_: mine.Exact",
    "experiment/standard": "# @package _global_\nseeds: 77",
    "hydra/launcher/slurm": "defaults: [slurm]\nmem_gb: 9",
    "config": "seeds: 13",  # the root config of the user's own Hydra program
}


def test_the_users_file_wins_in_every_group_and_may_inherit_from_ours(tmp_path):
    composer = Composer(write(tmp_path, MINE))

    def job(*words):
        (own,) = composer.expand(words)
        return composer.job_config(own)

    mine = {"_target_": "mine.spsa", "gain": 3}
    assert job("solver=spsa")["solver"] == {"name": "spsa", **mine}
    assert job("solver=child")["solver"] == {"name": "child", **mine, "more": 1}
    for group, name, file, change in [
        ("solver", "subgradient", "subgradient", {"step": 0.25}),
        ("solver", "cousin", "frank_wolfe", {}),
        ("problem", "iwata", "iwata", {"n": 7}),
    ]:
        assert job(f"{group}={name}")[group] == config(group, file) | change | {"name": name}
    assert job()["extension"]["_target_"] == "mine.Exact" and job()["seeds"] == 1
    assert job("experiment=standard")["seeds"] == 77
    launcher = composer.value(["hydra/launcher=slurm"], "hydra", "launcher")
    assert (launcher["mem_gb"], launcher["array_parallelism"]) == (9, 64)
    assert catalogue.choices("solver", tmp_path)["spsa"] == tmp_path / "solver" / "spsa.yaml"


def test_a_users_file_changes_no_built_in_one_in_silence(tmp_path):
    files = {"hydra/launcher/joblib": "_target_: a.b", "problem/logdet": "_target_: a.b"}
    composer = Composer(write(tmp_path, files))
    launcher = composer.value(["hydra/launcher=cores"], "hydra", "launcher")
    assert launcher["_target_"].endswith(".JoblibLauncher")
    with pytest.warns(errors.BenchWarning, match="runs your problem/logdet.yaml in place of"):
        composer.expand(["experiment=quickstart"])


def test_the_commands_run_the_users_solver_of_a_built_in_name(cli, tmp_path):
    user_code(
        tmp_path,
        "solver",
        "spsa",
        "def it(o, x, rng): yield x + 0 * o.extension(x)",
        "# Stands still",
    )
    words = ["--config-dir", ".", "solver=spsa", "problem=iwata", "problem.n=4", "isolate=false"]
    code, text = cli("run", *words)
    assert code == 0 and "warning" not in text, text
    assert list(sfm_bench.load_runs("results").iterations) == [1]
    assert "(yours, in place of the built-in one) Stands still" in cli("list", *words[:2])[1]


def problems(*words, folder=None):
    composer = Composer(folder)
    return [composer.job_config(job)["problem"] for job in composer.expand(words)]


NAMES = ["1.10", "1_1", "007", "true", "NULL", "1e3", "+1", "Zürich", "New York", "l'Aquila"]
NAMES += ["(0, 1)", "size (cm)", "f(x)", "a=b", "50%", "#3", "東京", "a;b", ",", "x]"]


@pytest.mark.parametrize(
    ("problem", "key"), [("dimacs", "source"), ("clustering", "label"), ("logdet", "path")]
)
def test_a_name_is_taken_as_typed_alone_in_a_sweep_and_in_a_list(problem, key):
    composer, listed = Composer(), [name for name in NAMES if name != ","]

    def values(word):
        jobs = composer.expand([f"problem={problem}", f"problem.{key}={word}"])
        return [composer.job_config(job)["problem"][key] for job in jobs]

    assert [values(name) for name in NAMES] == [[name] for name in NAMES]
    assert values(",".join(listed)) == listed
    assert values("choice(1.10,é)") == ["1.10", "é"]
    assert values("[1.10, größe,'a,b']") == [["1.10", "größe", "a,b"]]


@pytest.mark.parametrize(
    ("word", "values"),
    [
        ("source=1", [1]),
        ("source=1.5,2", [1.5, 2]),
        ("source='1'", ["1"]),
        ("source='a,b',\"c\"", ["a,b", "c"]),
        ("source=a\\,b", ["a,b"]),
        ("source=range(1,3)", [1, 2]),
        ("source=null", [None]),
        ("source=${seeds}", [1]),
        ("source=${oc.select:nothing,4},5", [4, 5]),
        ("path=a.csv,b.csv", ["a.csv", "b.csv"]),
        ("path=${out}/é.csv", ["results/é.csv"]),
        ("weights=-1.50", [-1.5]),
        ("weights=[1,-2e0]", [[1, -2.0]]),
        ("weights=poids_é.csv", ["poids_é.csv"]),
    ],
)
def test_what_hydra_reads_rightly_is_stored_as_hydra_reads_it(word, values):
    key = word.partition("=")[0]
    found = problems("problem=" + ("logdet" if key == "weights" else "dimacs"), f"problem.{word}")
    assert repr([node[key] for node in found]) == repr(values)


@pytest.mark.parametrize("name", ["a,b.csv", "a, b (2).csv", "1.10", "[a]", "range(2)", "a\\,b"])
def test_an_existing_path_is_taken_whole(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    Path(name).touch()
    composer = Composer()
    words = ["problem=logdet", f"problem.path={name}", f"problem.weights={name}", f"out={name}"]
    (job,) = map(composer.job_config, composer.expand(words, multirun=False))
    assert job["problem"]["path"] == job["problem"]["weights"] == job["out"] == name
    assert composer.value(composer.master, "out") == name  # under which Hydra's own files go


def test_a_key_of_the_users_own_keeps_hydras_numbers_and_takes_any_letters(tmp_path):
    files = {
        "problem/own": "_target_: a.b\ncapacity: null\ncity: null",
        "problem/réseau": "defaults: [dimacs]\nsource: 1",
    }
    words = ["problem=own", "problem.capacity=2.50", "problem.city=Zürich"]
    (own,) = problems(*words, folder=write(tmp_path, files))
    assert (own["capacity"], own["city"]) == (2.5, "Zürich")
    (network,) = problems("problem=réseau", "problem.source=2.50", folder=tmp_path)
    assert (network["name"], network["source"]) == ("réseau", "2.50")


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("./run --sizes 1,2 'a b' C:\\x", ["./run --sizes 1,2 'a b' C:\\x"]),
        ('"my solver" -v', ['"my solver" -v']),
        ("true", ["true"]),
        ("./a,./b", ["./a", "./b"]),
        ("'a -x','b -y'", ["a -x", "b -y"]),
        ("[./a,--step=1,0.10]", [["./a", "--step=1", "0.10"]]),
    ],
)
def test_a_command_is_taken_as_typed(tmp_path, text, values):
    composer = Composer(write(tmp_path, {"solver/it": "_target_: sfm_bench.a\ncommand: null"}))
    jobs = composer.expand(["solver=it", f"solver.command={text}"])
    assert [composer.job_config(job)["solver"]["command"] for job in jobs] == values


def test_no_built_in_key_that_is_taken_as_text_holds_a_number():
    for name in catalogue.choices("problem"):
        for key, value in config("problem", name).items():
            word = f"problem.{key}=1e2"
            assert as_typed(word, True) == word or isinstance(value, str | None), (name, key)


@pytest.mark.filterwarnings("ignore:.*different nodes")
def test_the_cut_is_from_the_node_that_was_named(cli, tmp_path):
    rows = "1.1,x,7\n1.10,x,2\nx,Genève,9"
    (tmp_path / "arcs, new.csv").write_text(f"source,target,capacity\n{rows}\n", encoding="utf-8")
    words = ["problem=dimacs", "problem.path=arcs, new.csv", "problem.sink=Genève"]
    assert "minimum: 2\n" in cli("solve", *words, "problem.source=1.10")[1]
    runs = sfm_bench.run(*words, "problem.source=1.10,1.1", "isolate=false", "budget.iterations=1")
    assert sorted(runs.optimum) == [2, 7]


def test_each_job_of_a_sweep_gets_its_own_interpolations():
    words = ["problem=iwata", "problem.n=2,2.0,3,2", "draw=${problem.n}", "seeds=${draw}"]
    words += ["out=r${problem.n}_${seeds}", "+solver.all=${problem}", "solver=spsa,subgradient"]
    words += ["+solver.k=${oc.select:solver.reach,none}_${hydra:runtime.choices.solver}"]
    composer = Composer()
    found = [
        (job["draw"], job["out"], job["solver"]["all"]["n"], job["solver"]["k"])
        for job in map(composer.job_config, composer.expand(words))
    ]
    names = ["none_spsa", f"{config('solver', 'subgradient')['reach']}_subgradient"]
    assert repr(found) == repr([(n, f"r{n}_{n}", n, k) for n in (2, 2.0, 3, 2) for k in names])
