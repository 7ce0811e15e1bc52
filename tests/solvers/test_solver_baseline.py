"""Every built-in solver against its stored results. `make baseline` stores them anew."""

from pathlib import Path

import pytest

import sfm_bench
from benchmarks.grid import OFFLINE_SOLVERS, ONLINE_SOLVERS

SWEEPS = {
    "offline": (OFFLINE_SOLVERS, "problem=logdet", "problem.n=16", "budget.chains=1200"),
    "online": (ONLINE_SOLVERS, "problem=switching", "problem.n=10", "budget.iterations=50"),
}


@pytest.mark.parametrize("kind", SWEEPS)
def test_no_solver_has_got_worse(kind):
    solvers, *overrides = SWEEPS[kind]
    # Other rounding acts like other random draws, and would fail on every run of that machine.
    # The small alpha makes such machines rare.
    sfm_bench.assert_no_regression(
        Path(__file__).parents[1] / "baselines" / f"{kind}.parquet",
        f"solver={','.join(solvers)}",
        *overrides,
        *("seeds=16", "targets=[1e-3]", "stop_at_target=true", "checkpoints=1", "isolate=false"),
        alpha=0.002,
    )
