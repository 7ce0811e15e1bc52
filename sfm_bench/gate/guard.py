"""The regression gate as an assertion, for pytest or any other test runner."""

import math
import os
import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from sfm_bench import checks
from sfm_bench.analysis.statistics import ALPHA
from sfm_bench.errors import BenchWarning, InputError
from sfm_bench.gate.baseline import load_side, require_replaceable, write_baseline
from sfm_bench.gate.verdict.compare import compare
from sfm_bench.gate.verdict.text import headline, to_terminal
from sfm_bench.store.versions import BY_LEVEL_SET, scorings
from sfm_bench.sweeps.overrides import key_of, literal
from sfm_bench.sweeps.sweep import run

UPDATE = "SFM_BENCH_UPDATE_BASELINE"


def assert_no_regression(
    baseline: str | os.PathLike[str],
    *overrides: str,
    config_dir: str | Path | None = None,
    alpha: float = ALPHA,
) -> None:
    """Run `sfm-bench run -m OVERRIDES` afresh, and compare it with a baseline file or a store.

    Raises AssertionError on a regression, and where there are too few seeds to decide. Otherwise
    it prints how large a regression may still be hiding. Time is not judged.
    With SFM_BENCH_UPDATE_BASELINE=1 in the environment, writes the baseline instead.

    >>> def test_my_solver():
    ...     sfm_bench.assert_no_regression("baseline.parquet", "solver=subgradient", "seeds=10")
    """
    __tracebackhide__ = True
    path, update = Path(baseline), os.environ.get(UPDATE) == "1"
    checks.positive("alpha", alpha, 0.5)
    if "out" in map(key_of, overrides):
        raise InputError("the guard runs in a temporary store: leave out= out")
    if not (update or path.exists()):
        raise InputError(f"the baseline {path} does not exist: run once with {UPDATE}=1")
    if update:
        record_baseline(path, overrides, config_dir)
        return
    base = load_side(path)
    if (scorings(base) == BY_LEVEL_SET).all():  # the first release never renumbered
        overrides = ("shuffle=false", *overrides)  # as it was run; the caller's own word holds
    new = _run_afresh(overrides, config_dir)
    comparison = compare(base, new, alpha=alpha, time_margin=math.inf)
    if comparison.regressed or comparison.undecided:
        advice = f"If this is meant, or to add seeds, run once with {UPDATE}=1."
        raise AssertionError(f"against {path}:\n{to_terminal(comparison)}\n{advice}")
    print(f"against {path}: {headline(comparison)}")
    if unguarded := sorted(set(new["solver"]) - set(base["solver"])):
        message = f"{path} has no runs of {', '.join(unguarded)}: run once with {UPDATE}=1"
        warnings.warn(message, BenchWarning, stacklevel=2)


def record_baseline(path: Path, overrides: Sequence[str], config_dir: str | Path | None) -> None:
    """Run a sweep and keep it as a baseline, unless a run fails."""
    require_replaceable(path)
    runs = _run_afresh(overrides, config_dir)
    for failed in runs[runs["status"] != "ok"].itertuples():
        raise AssertionError(
            f"no baseline was written, since {failed.solver} failed on {failed.problem}, "
            f"seed {failed.seed}: {failed.error}"
        )
    write_baseline(runs, path)


def _run_afresh(overrides: Sequence[str], config_dir: str | Path | None) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        run(*overrides, literal("out", folder), config_dir=config_dir)
        return load_side(Path(folder))
