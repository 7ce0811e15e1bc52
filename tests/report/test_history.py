"""The history page, from results that asv itself has written."""

import math
import re
import subprocess

import pandas as pd
import pytest
from asv import util
from asv.results import Results
from asv.runner import BenchmarkResult
from records import crashed

from sfm_bench.cli.main import main
from sfm_bench.errors import InputError
from sfm_bench.report.history.results import find_steps, load_history
from sfm_bench.store.files import save

BENCHMARK = {
    "name": "quality.track_queries",
    "params": [["'a'", "'<b>$x$'"], ["50"]],
    "param_names": ["solver", "n"],
    "unit": "queries",
    "version": "2",
}


def write(folder, commits, unit="queries"):
    """`commits` maps a hash to its date, its benchmark's version and its two cases' values."""
    listed = {BENCHMARK["name"]: BENCHMARK | {"unit": unit}}
    util.write_json(str(folder / "benchmarks.json"), listed, api_version=2)
    for commit, (date, version, values) in commits.items():
        results = Results({"machine": "m"}, {}, commit, date, "3.11", "env", {})
        samples = [value if isinstance(value, list) else None for value in values]
        plain = [True if sample else v for v, sample in zip(values, samples, strict=True)]
        result = BenchmarkResult(plain, samples, [s and 1 for s in samples], 0, "", None)
        results.add_result(BENCHMARK | {"version": version}, result)
        results.save(str(folder))


COMMITS = {
    "e" * 40: (1, "1", [1.0, 1.0]),  # of an earlier version
    "d" * 40: (2, "2", [100.0, math.nan]),
    "c" * 40: (3, "2", [105.0, 50.0]),
    "b" * 40: (4, "2", [210.0, None]),
    "a" * 40: (5, "2", [210.0, 25.0]),
}


def test_steps_are_found_across_skips_failures_and_versions(tmp_path):
    write(tmp_path, COMMITS)
    steps = find_steps(load_history(tmp_path))
    found = list(zip(steps.commit.str[0], steps.line, steps.panel, steps.factor, strict=True))
    assert found == [("b", "a", "n=50", 2.0), ("a", "<b>$x$", "n=50", 0.5)]
    assert list(steps.since.str[0]) == ["c", "c"]


def test_a_step_in_time_must_leave_the_interval(tmp_path):
    steady, noisy = [1, 1.01, 0.99, 1.02, 1], [0.5, 1, 1, 3, 4]
    doubled = [[2 * sample for sample in samples] for samples in (steady, noisy)]
    write(tmp_path, {"a" * 40: (1, "2", [steady, noisy]), "b" * 40: (2, "2", doubled)}, "seconds")
    assert list(find_steps(load_history(tmp_path)).line) == ["a"]


def test_a_ratio_to_a_peer_needs_as_large_a_step_as_seconds(tmp_path):
    write(tmp_path, {"a" * 40: (1, "2", [1.0, 1.0]), "b" * 40: (2, "2", [1.6, 1.4])}, "× peer")
    assert list(find_steps(load_history(tmp_path)).line) == ["a"]


def test_git_orders_commits_whose_dates_mislead(tmp_path):
    git = ["git", "-C", tmp_path, "-c", "user.name=t", "-c", "user.email=t@example.org"]
    subprocess.run([*git, "init", "-q"], check=True)
    for subject in ("first", "second"):
        subprocess.run([*git, "commit", "-q", "--allow-empty", "-m", subject], check=True)
    second, first = subprocess.check_output([*git, "rev-list", "HEAD"], text=True).split()
    write(tmp_path, {first: (2, "2", [1.0, 1.0]), second: (1, "2", [3.0, 1.0])})
    steps = find_steps(load_history(tmp_path))
    assert list(zip(steps.subject, steps.factor, strict=True)) == [("second", 3.0)]


def test_the_page_marks_steps_and_needs_no_network(tmp_path):
    write(tmp_path / "asv", COMMITS)
    save(tmp_path / "store", crashed("a", 0))
    words = [tmp_path / "store", "--asv", tmp_path / "asv", "--out", tmp_path / "out"]
    assert main(["report", *map(str, words)]) == 0
    assert 'href="history/index.html"' in (tmp_path / "out" / "index.html").read_text()
    out = tmp_path / "out" / "history"
    html = (out / "index.html").read_text()
    assert "&lt;b&gt;$x$" in html and not re.search("https?:|<script|<b>", html)
    figure = (out / "figures" / "quality-track-queries.svg").read_text()
    assert [figure.count(f">{c * 7}<") for c in "abcde"] == [2, 2, 1, 1, 0]  # a tick, and a mark
    assert list(pd.read_csv(out / "tables" / "failures.csv").commit) == ["b" * 7]


def test_bad_results_are_named(tmp_path):
    with pytest.raises(InputError, match="holds no results"):
        load_history(tmp_path)
    write(tmp_path, COMMITS)
    (tmp_path / "m" / "cut.json").write_text('{"version": 2')
    with pytest.raises(InputError, match=r"cut\.json"):
        load_history(tmp_path)
