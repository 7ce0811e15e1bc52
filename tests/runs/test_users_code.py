"""Which text of the user's code runs: as it was planned, or as it is in their process."""

import importlib
import os
import sys
import time
import types
import uuid

import pytest
from support import assert_same_numbers, user_code
from support import counting_solver as solver

import sfm_bench

SMALL = ["problem=graph_cut", "problem.n=8", "budget.iterations=50"]
pytestmark = pytest.mark.filterwarnings("ignore:making")


def iterations(*words):
    runs = sfm_bench.run(*SMALL, "solver=mine", *words, config_dir=".")
    assert not any(runs.error), runs.error[0]
    return list(runs.iterations)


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
    with pytest.warns(sfm_bench.BenchWarning, match="resume=true"):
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
        assert "lib" not in sys.path


def test_an_edit_during_a_sweep_changes_nothing_in_it(here):
    edit = "text = open(__file__).read(); open(__file__, 'w').write(text.replace('(3)', '(4)'))"
    user_code(
        here, "solver", "mine", "S = []\n" + solver(3, "", "k", f"S.append(0); {edit}"), "k: 0"
    )
    assert iterations("solver.k=1,2") == [3, 3]


def test_a_module_imported_by_a_computed_name_counts(cli, here):
    (helper := here / f"helper_{uuid.uuid4().hex[:8]}.py").write_text("COUNT = 3\n")
    count = f"__import__('{helper.stem}'.lower()).COUNT"
    user_code(here, "solver", "mine", solver(count))
    assert iterations() == [3]
    helper.write_text("COUNT = 4\n")
    assert iterations() == [4]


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
