"""Results that asv itself writes, from values made up for a test, and asv's own verdict on them."""

from asv import util
from asv.commands.compare import _is_result_better
from asv.results import Results
from asv.runner import BenchmarkResult
from asv_runner.statistics import compute_stats
from repositories import git

NAME = "quality.Mine.track_queries"


def write(folder, commits, name=NAME, unit="queries", version="2", cases=("a",), record=False):
    """`commits` maps hashes, in order of date, to a value or to samples for each case."""
    benchmark = {"name": name, "params": [list(map(repr, cases))], "param_names": ["solver"]}
    benchmark |= {"unit": unit, "version": version, "type": "track", "code": ""}
    path = folder / "benchmarks.json"
    listed = util.load_json(str(path), api_version=2) if path.exists() else {}
    util.write_json(str(path), listed | {name: benchmark}, api_version=2)
    util.write_json(str(folder / "m" / "machine.json"), {"machine": "m"}, api_version=1)
    for day, (commit, values) in enumerate(commits.items()):
        values = values if isinstance(values, list) else [values]
        results = Results({"machine": "m"}, {}, commit, day * 86_400_000, "3.11", "env", {})
        results.load_data(str(folder))
        parts = [
            (True, each["samples"], each["number"])
            if isinstance(each, dict)
            else (each, None, None)
            for each in values
        ]
        result = BenchmarkResult(*zip(*parts, strict=True), 0, "", None)
        results.add_result(benchmark, result, record_samples=record)
        results.save(str(folder))


def tracked(samples):
    return compute_stats(**samples)[0]


def worse(before, after, recorded=True):
    """As `asv continuous` decides, with the samples that it keeps, or `asv compare` without."""
    (first, one), (second, other) = compute_stats(**before), compute_stats(**after)
    kept = (before["samples"], after["samples"]) if recorded else (None, None)
    return _is_result_better(first, second, (one, kept[0]), (other, kept[1]), 1.1)


def add_commit(folder, subject):
    if not (folder / ".git").exists():
        git(folder, "init", "-q", "-b", "main")
    git(folder, "commit", "-q", "--allow-empty", "-m", subject)
    return git(folder, "rev-parse", "HEAD")
