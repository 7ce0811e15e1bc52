import os

import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

from sfm_bench.cli.main import main

settings.register_profile(
    "quick",
    derandomize=True,
    max_examples=40,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
threadpool_limits(1)


@pytest.fixture
def cli(tmp_path, monkeypatch, capfd):
    """Call sfm-bench in an empty folder; gives the exit code and all that it printed."""
    monkeypatch.chdir(tmp_path)

    def call(*words):
        capfd.readouterr()
        code = main([str(word) for word in words])
        printed = capfd.readouterr()
        assert "Traceback" not in printed.err
        return code, printed.out + printed.err

    return call
