"""No run is served for code, state or files other than its own; outputs do not stop resuming."""

import importlib
import os
import sys
import time
import types
import uuid

import pytest
from support import assert_same_numbers, user_code

import sfm_bench

SMALL = ["problem=graph_cut", "problem.n=8", "budget.iterations=50"]


def solver(count, options="", before="pass"):
    """The text of a solver that takes `count` iterations."""
    return (
        f"def it(oracle, x, rng, {options}):\n    {before}\n    for _ in range({count}):\n"
        "        oracle.subgradient(x)\n        yield x\n"
    )


def iterations(*words):
    runs = sfm_bench.run(*SMALL, "solver=mine", *words, config_dir=".")
    assert not any(runs.error), runs.error[0]
    return list(runs.iterations)


def to_make(cli, *words):
    code, text = cli("run", "-m", "--config-dir", ".", *SMALL, "solver=mine", *words)
    assert code == 0, text
    return int(text.partition(" runs to make")[0].split()[-1])


@pytest.fixture
def here(cli, tmp_path, monkeypatch):
    """The working directory, from which the user imports as a notebook does."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    return tmp_path


@pytest.mark.parametrize("how", ["isolate=true", "isolate=false"])
@pytest.mark.parametrize("edited", ["solver", "helper"])
def test_a_file_edited_after_its_import_is_refused_until_it_is_reloaded(here, edited, how):
    (helper := here / f"helper_{uuid.uuid4().hex[:8]}.py").write_text("COUNT = 3\n")
    path = user_code(here, "solver", "mine", f"import {helper.stem} as h\n" + solver("h.COUNT + 0"))
    importlib.import_module(path.stem)
    file = path if edited == "solver" else helper
    file.write_text(file.read_text().replace("COUNT = 3", "COUNT = 14").replace("+ 0", "+ 11"))
    with pytest.raises(sfm_bench.InputError, match=f"{file.name} has changed.*reload"):
        iterations(how)
    importlib.reload(sys.modules[file.stem])
    assert iterations(how) == [14]


def test_an_edit_that_pythons_own_cache_misses_is_run(here):
    path = user_code(here, "solver", "mine", solver(3))
    importlib.import_module(path.stem)
    del sys.modules[path.stem]
    before = path.stat()
    path.write_text(path.read_text().replace("3", "4"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert iterations() == [4]


@pytest.mark.parametrize(
    ("source", "change"),
    [
        ("COUNT = 3\n" + solver("COUNT"), "COUNT = 5"),
        ("class C:\n    count = 3\n" + solver("C.count"), "C.count = 5"),
        ("D = {'a': [3], 'b': {'x', 'y'}}\n" + solver("D['a'][0]"), "D['a'][0] = 5"),
        ("A = np.array([3])\n" + solver("A[0]"), "A += 2"),
        ("def f(k=3): return k\n" + solver("f()"), "f.__defaults__ = (5,)"),
        ("K = 3\n" + solver("m.K", before="import NAME as m"), "K = 5"),
    ],
    ids=["number", "class", "nested", "array", "default", "imported inside"],
)
def test_a_global_that_is_changed_at_run_time_is_what_runs(here, source, change):
    path = user_code(here, "solver", "mine", source)
    path.write_text(path.read_text().replace("NAME", path.stem))
    module = importlib.import_module(path.stem)
    assert iterations() == [3]
    exec(change, vars(module))
    assert iterations() == [5]
    importlib.reload(module)
    assert iterations() == [3]
    codes = sfm_bench.load_runs("results").groupby("code").iterations.unique()
    assert {tuple(counts) for counts in codes} == {(3,), (5,)}


def test_a_global_changed_before_the_first_call_is_not_stored_as_the_files(here):
    path = user_code(here, "solver", "mine", "COUNT = 3\n" + solver("COUNT"))
    time.sleep(0.02)  # so that its .pyc is the newer
    importlib.import_module(path.stem).COUNT = 5
    assert iterations() == [5]
    del sys.modules[path.stem]
    assert iterations() == [3]


@pytest.mark.parametrize("how", ["isolate=true", "isolate=false"])
def test_a_function_of_main_or_a_notebook_follows_all_that_it_reads(here, monkeypatch, how):
    monkeypatch.setitem(sys.modules, "__main__", main := types.ModuleType("__main__"))
    main.__spec__ = sys.modules[__name__].__spec__  # as under `python -m`
    (here / "solver").mkdir()
    (here / "solver/mine.yaml").write_text("_target_: __main__.it\n")
    for cell, expected in [
        ("K = 2\ndef count(): return K\n" + solver("count()"), 2),
        ("K = 3", 3),
        ("def count(): return K + 1", 4),
        ("count = (lambda k: lambda: k)(5)", 5),
        ("count.__closure__[0].cell_contents = 6", 6),
        ("import functools\n@functools.cache\ndef count(): return K + 4", 7),
    ]:
        exec(cell, vars(main))
        assert iterations(how) == [expected]
    before = sfm_bench.load_runs("results").created.max()
    with pytest.warns(sfm_bench.BenchWarning, match="loaded in this process.*made again"):
        iterations(how)
    after = sfm_bench.load_runs("results")
    assert len(after) == 6 and after.created.max() > before


def test_a_module_that_only_a_sweep_has_imported_is_not_the_one_that_the_user_gets(here):
    path = user_code(here, "solver", "mine", "COUNT = 3\n" + solver("COUNT"))
    assert iterations() == [3] and path.stem not in sys.modules
    path.write_text(path.read_text().replace("3", "4"))
    assert iterations() == [4]
    importlib.import_module(path.stem).COUNT = 5
    assert iterations() == [5]


def test_a_module_made_at_run_time_is_followed(here, monkeypatch):
    monkeypatch.setitem(sys.modules, "made_up", module := types.ModuleType("made_up"))
    user_code(here, "solver", "mine", "import made_up\n" + solver("made_up.count"))
    for module.count in (2, 3):
        assert iterations() == [module.count]


def test_a_helper_in_a_folder_that_the_module_adds_to_the_path_counts(here):
    (here / "lib").mkdir()
    (helper := here / f"lib/helper_{uuid.uuid4().hex[:8]}.py").write_text("COUNT = 3\n")
    source = f"import sys; sys.path.append('lib')\nfrom {helper.stem} import COUNT\n"
    user_code(here, "solver", "mine", source + solver("COUNT"))
    for count in (3, 14):
        helper.write_text(f"COUNT = {count}\n")
        assert iterations() == [count]
        sys.path.remove("lib")


def test_an_edit_during_a_sweep_changes_nothing_in_it(here):
    edit = "text = open(__file__).read(); open(__file__, 'w').write(text.replace('(3)', '(4)'))"
    user_code(here, "solver", "mine", "S = []\n" + solver(3, "k", f"S.append(0); {edit}"), "k: 0")
    assert iterations("solver.k=1,2") == [3, 3]


def test_a_module_imported_by_a_computed_name_counts(cli, here):
    (helper := here / f"helper_{uuid.uuid4().hex[:8]}.py").write_text("COUNT = 3\n")
    count = f"__import__('{helper.stem}'.lower()).COUNT"
    user_code(here, "solver", "mine", solver(count))
    assert iterations() == [3]
    helper.write_text("COUNT = 4\n")
    assert iterations() == [4]


@pytest.mark.parametrize("value", ["data", "'data/**/*.txt'", "[data/a.txt,data/in/b.txt]"])
def test_a_run_follows_the_files_of_a_folder_a_glob_or_a_list(cli, here, value):
    user_code(here, "solver", "mine", solver(2, "files"), "files: null")
    (here / "data/in").mkdir(parents=True)
    (one := here / "data/a.txt").write_text("1")
    (other := here / "data/in/b.txt").write_text("2")
    word = f"solver.files={value}"
    assert [to_make(cli, word), to_make(cli, word)] == [1, 0]
    other.write_text("3")
    assert to_make(cli, word) == 1
    one.rename(here / "data/c.txt")
    assert to_make(cli, word) == 1


def test_a_certificate_follows_a_folder_and_a_variable(cli, here):
    source = """
        def it(folder):
            low = float(open(f"{folder}/low.txt").read()) * float(dict(os.environ).get("TIMES", 1))
            return sfm_bench.BlackBox(lambda m: low * m.all(), 12)
    """
    user_code(here, "problem", "mine", source, "folder: data")
    (here / "data").mkdir()
    for low, words, expected in (
        (-1, [], -1),
        (-2, [], -2),
        (-2, ["+hydra.job.env_set.TIMES=3"], -6),
    ):
        (here / "data/low.txt").write_text(str(low))
        runs = sfm_bench.run("problem=mine", "solver=min_norm_point", *words, config_dir=".")
        assert list(runs.optimum) == [expected]


@pytest.mark.slow
def test_env_set_is_applied_and_counts_however_a_job_is_run(cli, here, monkeypatch):
    source = "A = int(dict(os.environ).get('COUNT', 1))\n" + solver("A")
    user_code(here, "solver", "mine", source)
    word = "+hydra.job.env_set.COUNT=${checkpoints}"
    assert iterations() == [1] and iterations(word, "out=serial") == [12]
    assert iterations(word, "hydra/launcher=cores", "out=cores") == [12]
    assert_same_numbers("serial", "cores")
    assert iterations(word, "isolate=false") == [12] and "COUNT" not in os.environ
    assert iterations("isolate=false", "seeds=2") == [1, 1]


def test_a_variable_that_the_code_names_counts(here, monkeypatch):
    user_code(here, "solver", "mine", solver("int(os.environ['COUNT'])"))
    for count in (2, 3):
        monkeypatch.setenv("COUNT", str(count))
        assert iterations() == [count]


@pytest.mark.parametrize("there", [False, True], ids=["new", "there before"])
@pytest.mark.parametrize(
    ("log", "write"),
    [
        ("out/log.txt", "open(log, 'a').write(str(time.time()))"),
        ("out/log.txt", "np.savetxt(t := log + '.part', [time.time()]); os.replace(t, log)"),
        ("out", "np.savetxt(f'{log}/{time.time()}.txt', [1])"),
    ],
    ids=["appended", "replaced", "folder"],
)
def test_an_output_does_not_stop_resuming(cli, here, log, write, there):
    user_code(here, "solver", "mine", solver(2, "log, k", write), f"log: {log}\nk: 0")
    (here / "out").mkdir()
    if there:
        (here / "out/log.txt").write_text("old")
    words = "solver.k=1,2", "seeds=2"
    assert [to_make(cli, *words), to_make(cli, *words, "seeds=3")] == [4, 2]
    for path in (here / "out").iterdir():
        if path.read_text() != "old":  # no run has written that, so it may be an input
            path.unlink()
    assert to_make(cli, *words) == 0 and len(sfm_bench.load_runs("results")) == 6


def test_a_problems_own_output_does_not_stop_resuming(cli, here):
    source = "def it(log):\n open(log, 'w').write(str(time.time()))\n return sfm_bench.Modular([1])"
    user_code(here, "problem", "mine", source, "log: log.txt")
    words = ["run", "-m", "--config-dir", ".", "problem=mine", "solver=min_norm_point,frank_wolfe"]
    assert "2 runs to make" in cli(*words)[1] and "0 runs to make" in cli(*words)[1]
    assert sfm_bench.load_runs("results").problem_id.nunique() == 1


def test_an_input_beside_the_outputs_still_counts(cli, here):
    write = "open(f'{work}/{time.time()}.txt', 'w')"
    source = solver("int(open(f'{work}/count.txt').read())", "work", write)
    user_code(here, "solver", "mine", source, "work: work")
    (here / "work").mkdir()
    for count, expected in ((2, 1), (2, 0), (3, 1), (3, 0)):
        (here / "work/count.txt").write_text(str(count))
        assert to_make(cli) == expected and iterations() == [count]


def test_a_cache_that_a_run_made_counts_once_someone_changes_it(cli, here):
    make = "os.path.exists(cache) or np.savetxt(cache, [2])"
    user_code(
        here, "solver", "mine", solver("int(np.loadtxt(cache))", "cache", make), "cache: c.txt"
    )
    assert [to_make(cli, "seeds=2"), to_make(cli, "seeds=2")] == [2, 0]
    (here / "c.txt").write_text("5")
    assert iterations("seeds=2") == [5, 5]


def test_a_file_that_runs_read_and_change_is_never_resumed_from(here):
    step = "k = int(np.loadtxt(state)); np.savetxt(state, [k + 1])"
    user_code(here, "solver", "mine", solver("k", "state", step), "state: state.txt")
    (here / "state.txt").write_text("1")
    assert iterations("seeds=2") == [1, 2]
    with pytest.warns(sfm_bench.BenchWarning, match="state.txt has changed"):
        assert iterations("seeds=2") == [3, 4]


def test_an_input_that_someone_changes_during_a_run_fails_it(cli, here):
    source = solver("int(np.loadtxt(data))", "data", "os.system('echo 4 > data.txt')")
    user_code(here, "solver", "mine", source, "data: data.txt")
    (here / "data.txt").write_text("2")
    code, text = cli("run", "--config-dir", ".", *SMALL, "solver=mine")
    assert code == 1 and "data.txt changed while the sweep was running" in text


def least(*words):
    runs = sfm_bench.run("problem=mine", "solver=min_norm_point", *words, config_dir=".")
    assert runs.certified.all(), runs.certificate[0] or runs.error[0]
    return runs.optimum[0]


def modular(value, options="", head=""):
    return f"{head}\ndef it({options}): return sfm_bench.Modular([1, 1, -float({value})])"


@pytest.mark.parametrize("how", ["isolate=true", "isolate=false"])
def test_a_file_that_no_option_names_is_noticed_and_the_old_run_is_kept_apart(here, how):
    user_code(here, "problem", "mine", modular("open(stem + '.txt').read()", "stem"), "stem: a\n")
    (here / "a.txt").write_text("1")
    assert least(how) == -1
    (stored,) = (here / "results" / "runs").iterdir()
    before = stored.read_bytes()
    assert least(how) == -1 and stored.read_bytes() == before
    (here / "a.txt").write_text("2")
    with pytest.warns(sfm_bench.BenchWarning, match="a.txt has changed"):
        assert least(how) == -2
    runs = sfm_bench.load_runs("results")
    assert sorted(runs.optimum) == [-2, -1] and runs.code.nunique() == 2
    assert before in [path.read_bytes() for path in stored.parent.iterdir()]


@pytest.mark.parametrize("how", ["isolate=true", "isolate=false"])
def test_a_module_that_an_option_names_is_a_part_of_the_code(here, how):
    helper = here / f"helper_{uuid.uuid4().hex[:8]}.py"
    source = modular("get_method(fn)()", "fn", "from hydra.utils import get_method")
    user_code(here, "problem", "mine", source, f"fn: {helper.stem}.f\n")
    for value in (1, 2):
        helper.write_text(f"def f(): return {value}\n")
        assert least(how) == -value


@pytest.mark.parametrize(
    "read",
    ["os.environ[KEY]", "os.getenv(f'SFM_TEST_{part}')", "os.path.expandvars('$SFM_TEST_V')"],
)
def test_a_variable_whose_name_is_put_together_counts(here, monkeypatch, read):
    head = "KEY = 'SFM_TEST_V'" * ("KEY" in read)
    user_code(here, "problem", "mine", modular(read, "part", head), "part: V\n")
    for value in (1, 2):
        monkeypatch.setenv("SFM_TEST_V", str(value))
        assert least() == -value
