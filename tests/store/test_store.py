import json
import shutil

import pandas as pd
import pytest
from support import ROOT

import sfm_bench
from sfm_bench.analysis.selection import newest_versions
from sfm_bench.store import files
from sfm_bench.store.schema import RUN_COLUMNS, TRACE_COLUMNS

WORDS = ["run", "problem=graph_cut", "problem.n=8", "budget.iterations=1000", "solver=subgradient"]


def test_a_run_holds_its_config_provenance_and_a_log_spaced_trace(cli, tmp_path):
    cli(*WORDS, "checkpoints=2", "solver.step=0.01")
    (run,), trace = sfm_bench.load_runs("results").itertuples(), sfm_bench.load_traces("results")
    assert json.loads(run.config)["solver"]["step"] == 0.01 == run.step
    assert json.loads(run.versions)["pandas"] == pd.__version__
    assert run.machine and json.loads(run.machine_info)["cores"] >= 1
    assert len(run.commit.removesuffix("-dirty")) == (40 if (ROOT / ".git").exists() else 0)
    assert list(trace.iterations) == [0, 1, 3, 10, 32, 100, 316, 1000]
    assert list(trace.queries[1:]) == list(1 + 8 * trace.iterations[1:])
    (path,) = files.run_files(tmp_path / "results")
    assert list(pd.read_parquet(path).gap[1:]) == list(trace.gap[1:])  # plain Parquet, for anyone


def test_no_damage_to_a_file_changes_a_number_silently(cli, tmp_path):
    cli(*WORDS)
    (path,) = files.run_files(tmp_path / "results")
    whole, content = path.read_bytes(), files.read(path)
    refused = 0
    for at in range(0, len(whole), 11):
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :])
        try:
            run, hits, trace = files.read(path)
        except files.DamagedFile:
            refused += 1
        else:
            assert repr((run, hits, trace.to_pydict())) == repr(
                (*content[:2], content[2].to_pydict())
            )
    assert refused > len(whole) / 22


def test_a_damaged_file_is_named_skipped_and_run_again(cli, tmp_path):
    cli(*WORDS, "seeds=2")
    path = files.run_files(tmp_path / "results")[0]
    path.write_bytes(path.read_bytes()[:100])
    with pytest.warns(sfm_bench.BenchWarning, match=f"{path.name} is damaged"):
        assert len(sfm_bench.load_runs("results")) == 1
    code, text = cli(*WORDS, "seeds=2")
    assert code == 0 and path.name in text and len(sfm_bench.load_runs("results")) == 2


def test_a_newer_format_is_refused(cli, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(files, "FORMAT", 99)
        cli(*WORDS)
    with pytest.raises(sfm_bench.InputError, match=r"format 99.*upgrade"):
        sfm_bench.load_runs("results")
    code, text = cli(*WORDS, "solver.step=0.5")
    assert code == 2 and "format 99" in text


def test_a_missing_store_is_named_and_an_empty_one_has_every_column(tmp_path):
    with pytest.raises(sfm_bench.InputError, match="nowhere does not exist"):
        sfm_bench.load_runs(tmp_path / "nowhere")
    assert list(sfm_bench.load_runs(tmp_path)) == list(RUN_COLUMNS)
    assert set(sfm_bench.load_traces(tmp_path)) > set(TRACE_COLUMNS)


def test_a_store_in_format_1_opens_whole(tmp_path):
    """These files are never to be written again: later versions must read them as they are."""
    shutil.copytree(ROOT / "tests" / "data" / "format_1", tmp_path / "old")
    runs = sfm_bench.load_runs(tmp_path / "old").set_index("problem")
    assert (runs.optimum.iwata, runs.gap.iwata, runs.queries.iwata) == (-84, 0, 201)
    assert runs.path_length.switching == 8 and runs.iterations.switching == 20
    assert len(sfm_bench.load_traces(tmp_path / "old")) == 27
    assert sfm_bench.load_hits(tmp_path / "old").queries.notna().sum() == 7


def test_a_store_of_version_0_2_opens_whole_and_takes_new_runs(cli):
    """Its `mine` read a file that held 3, and then 4. These files are never to be written again."""
    shutil.copytree(ROOT / "tests" / "data" / "third_release", "results")
    versions = sfm_bench.load_runs("results").groupby(["solver", "code"]).iterations.agg(list)
    assert sorted(versions) == [[3, 3], [4, 4], [5, 5]]
    assert len(sfm_bench.load_traces("results")) == 30 and len(sfm_bench.load_hits("results")) == 42
    shutil.copytree("results", "old")
    words = "problem=iwata", "problem.n=6", "solver=subgradient", "seeds=2", "budget.iterations=5"
    assert cli("run", *words, "resume=true")[0] == 0 and len(sfm_bench.load_runs("results")) == 8
    code, text = cli("compare", "old", "results", "--time-margin", "inf")
    assert code == 0 and "identical" in text and "price" not in text
    newest = newest_versions(sfm_bench.load_runs("results"))
    assert sorted(newest.iterations) == [4, 4, 5, 5]


def test_a_baseline_of_version_0_2_still_guards():
    path = ROOT / "tests" / "data" / "baselines_2" / "offline.parquet"
    words = "solver=subgradient", "problem=graph_cut", "problem.n=8", "budget.chains=20", "seeds=8"
    sfm_bench.assert_no_regression(path, *words)
    with pytest.raises(AssertionError, match="came out worse"):
        sfm_bench.assert_no_regression(path, *words, "solver.step=1e-9")
