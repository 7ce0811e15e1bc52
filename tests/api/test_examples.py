"""Each public function's docstring has an example, and it gives what it says."""

import doctest
import inspect

import pytest
from matplotlib.figure import Figure

import sfm_bench
from sfm_bench.api.comparison import Benchmark
from sfm_bench.report import build


@pytest.mark.slow
def test_the_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Figure, "savefig", lambda *_, **__: None)
    monkeypatch.setattr(build, "_SECTIONS", (build.add_convergence,))
    names = sorted(sfm_bench.__all__, key=lambda name: name != "run")  # which makes the store
    public = [getattr(sfm_bench, name) for name in names]
    for function in filter(inspect.isfunction, [*public, Benchmark.plot, Benchmark.report]):
        known = {"sfm_bench": sfm_bench, **dict(zip(names, public, strict=True))}
        test = doctest.DocTestParser().get_doctest(
            function.__doc__, known, function.__name__, "", 0
        )
        assert test.examples, function
        assert not doctest.DocTestRunner().run(test).failed, function
