"""Every key of every built-in component changes the result, or says that it does not."""

import inspect
import pkgutil
import re
import shlex
import warnings
from functools import cache, partial
from types import SimpleNamespace

import numpy as np
import pytest
from support import config, problem

import sfm_bench
from sfm_bench import BenchWarning, InputError, catalogue
from sfm_bench.oracles.meter import Budget, Meter
from sfm_bench.oracles.oracle import Environment
from sfm_bench.problems.base import Stream
from sfm_bench.problems.options import with_file_defaults
from sfm_bench.runs.driver import Driver
from sfm_bench.runs.settings import Component, Settings
from sfm_bench.runs.unused_options import inert_keys, warn_of_inert_overrides
from sfm_bench.scoring.judge import Judge
from sfm_bench.sweeps.composer import Composer
from sfm_bench.sweeps.fast_compose import COMPONENTS

# Other values of the keys that choose a mode. Each mode is tried with every other key.
MODES = {
    "step": [0.05, "theory"],
    "difference": ["central", "rank", "subgradient"],
    "kind": ["grid", "genrmf"],
    "dataset": ["iris"],
    "modular": ["none", "planted"],
    "speed": [0],
    "spread": [0],
    "switches": [0],
    "ratio": [1],
    "of": ["svd", "taylor"],
    "positions": ["even", "random"],
}
# For a key that is no number or flag, or for which a value near the default may change nothing.
OTHER = {
    "schedule": "diminishing",
    "method": "svd",
    "tolerance": 1e9,
    "full_up_to": 2,
    "mu": 0.3,
    "narrow": [2, 4],
    "box": [0.1, 0.1, 0.3, 0.3],
    "size": 5,
    "label": "truth",
    "features": ["x"],
    "classes": ["b", "a"],
    "encoding": "utf-16",
    "delimiter": "tab",
    "decimal": "comma",
    "header": False,
    "cuts": 4,
    "population": 6,
    "labelled": 6,
    "weight": 20.0,
    "steps": 1,
    "stay": 5,
}
TRIED_ELSEWHERE = {
    "_target_",
    "online",
    "needs_sets",
    "max_n",
    "patience",
    "path",
    "regions",
    "stretch",
    "missing",
}
SMALL = {"n": 12, "size": 6, "rank": 4}
FILES = {
    "hypergraph": "2 4 1\n3 1 2 3\n1 3 4\n",
    "clustering": "x,y,label,truth\n" + "0.1,0.5,a,a\n0.9,0.7,b,b\n0.2,0.3,,a\n0.7,0.6,,b\n" * 4,
    "logdet": "a,b,c\n2.5,1,0\n1,2,1\n0,1,2\n",
    "dimacs": "p max 4 3\nn 1 s\nn 4 t\na 1 2 3\na 3 2 1\na 3 4 2\n",
}
SOLVED = problem("logdet", 100, n=20, sigma2=0.05)
EXACT = Component.parse("extension", config("extension", "exact") | {"name": ""})
POINTS = problem("clustering", 100, n=12, sigma2=0.5)
PROBING = Component.parse(
    "solver", config("solver", "zo_forward") | {"name": "", "step": 0.05, "mu": 0.3}
)


def another(key, node):
    value = node[key]
    if key == "standardise":
        return node["dataset"] == "moons"
    if key in OTHER:
        return OTHER[key]
    if isinstance(value, bool):
        return not value
    if isinstance(value, int | float):
        return value + 11 if isinstance(value, int) else value * 0.4 or 0.5
    return next(other for other in [*MODES.get(key, ()), 3] if other != value)


@cache
def load(target):
    return pkgutil.resolve_name(target)


def instance(part):
    offered = {"rng": np.random.default_rng(100), "rounds": 20}
    wanted = inspect.signature(load(part.target)).parameters
    built = load(part.target)(**{k: offered[k] for k in offered if k in wanted}, **part.options)
    rounds = [built.problem(k) for k in (0, 0.5, 19)] if isinstance(built, Stream) else [built]
    functions = [getattr(one, "function", one) for one in rounds]
    return [f.chain(np.arange(f.n)[::way]).tolist() for f in functions for way in (1, -1)]


class Rounds(Judge):
    """Shows the same function in each round."""

    def __init__(self, environment, f):
        self.environment, self.f, self.rng = environment, f, np.random.default_rng(100)

    def before(self, iteration, x):
        self.environment.played = x, self.rng.random()
        self.environment.show(self.f, lambda: self.f)


def course(f, solver, extension):
    """Where a few iterations lead, and their cost."""
    rng, meter = np.random.default_rng(100), Meter(Budget(12))
    environment = Environment(meter, load(extension.target)(rng, **extension.options))
    environment.show(f)
    method = partial(load(solver.target), rng=rng, **solver.options)
    judge = Rounds(environment, f) if solver.online else Judge()
    driver = Driver(method, rng.random(f.n), environment, judge)
    driver.run()
    return driver.step.x.tolist(), driver.step.lower_bound, meter.queries


def outcome(group, name, node):
    """The result, or None after an error, and the warnings."""
    part = Component.parse(group, node | {"name": name})
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", BenchWarning)
        try:
            if group == "problem":
                result = instance(part)
            else:
                result = (
                    course(SOLVED, part, EXACT)
                    if group == "solver"
                    else course(POINTS, PROBING, part)
                )
        except InputError:
            return None, set()
    return result, {*inert_keys(part), *(str(warning.message) for warning in caught)}


@pytest.mark.parametrize(
    ("group", "name"),
    [
        (group, name)
        for group in catalogue.GROUPS[:3]
        for name in catalogue.choices(group)
        if name != "external"
    ],
)
def test_a_key_changes_the_result_or_gives_a_message_but_not_both(group, name, tmp_path):
    usual = config(group, name)
    small = {key: SMALL[key] for key in SMALL.keys() & usual.keys()}
    starts = [usual | small]
    if group == "problem" and name in FILES:
        (tmp_path / "file").write_text(FILES[name])
        starts.append(with_file_defaults(usual | {"path": str(tmp_path / "file")}, ()))
        if name == "hypergraph":
            starts[-1] |= {"source": 1, "sink": 4}
    modes = [{}, *({key: value} for key in MODES.keys() & usual.keys() for value in MODES[key])]
    ignored, tried = [], 0
    for node in (start | mode for start in starts for mode in modes):
        before, _ = outcome(group, name, node)
        for key in sorted(usual.keys() - TRIED_ELSEWHERE) if before is not None else ():
            after, messages = outcome(group, name, node | {key: another(key, node)})
            warned = any(f"{group}.{key} has no effect" in text for text in messages)
            if after is not None and (after == before) != warned:
                ignored.append((key, warned, {k: v for k, v in node.items() if v != usual[k]}))
        tried += before is not None
    assert tried and not ignored


@pytest.mark.filterwarnings("ignore:.*runs without it", "error:.*has no effect")
def test_our_own_experiments_set_no_idle_key():
    """Each is spelt as overrides, since Hydra would take seconds to compose them all."""
    composer, count = Composer(), 0
    for name in catalogue.choices("experiment"):
        own = config("experiment", name)
        chosen = {k.partition("/")[2]: v for one in own.get("defaults", ()) for k, v in one.items()}
        shared = chosen | own.get("hydra", {}).get("sweeper", {}).get("params", {})
        for line in own.get("sweep") or [""]:
            keys = shared | dict(word.split("=", 1) for word in shlex.split(line))
            parts = [f"{k}={v}" for k, v in keys.items() if k.partition(".")[0] in COMPONENTS]
            for words in composer.expand(parts):
                whole, count = composer.job_config(words), count + 1
                for group in COMPONENTS:
                    set_there = own.get(group, {}).items()
                    whole[group] |= {k: v for k, v in set_there if f"{group}.{k}" not in keys}
                job = SimpleNamespace(settings=Settings.parse(whole))
                warn_of_inert_overrides([job], [[f"experiment={name}"]])
    assert count > 500


def test_a_key_may_be_idle_because_of_another_component(cli):
    words = "extension=taylor,stochastic,nystrom", "solver.reuse=true", "extension.unbiased=true"
    printed = cli("run", "-m", *words, "dry_run=true")[1]
    assert re.findall(r"(\S+) has no effect .*?=(\w+)", printed) == [
        ("solver.reuse", "taylor"),
        ("solver.reuse", "stochastic"),
        ("extension.unbiased", "auto"),
    ]


def test_each_front_warns_once(cli):
    words = "problem=graph_cut", "problem.kind=grid", "problem.n=6", "problem.degree=4"
    for command in (["solve"], ["run", "-m", "solver=subgradient,frank_wolfe", "dry_run=true"]):
        assert cli(*command, *words)[1].count("problem.degree has no effect with kind=grid") == 1
    solvers = {name: (name, {"step": 0.1, "reach": 1}) for name in ("subgradient", "zo_forward")}
    for call in (
        lambda: sfm_bench.minimize(
            sfm_bench.Modular([1, -1]), 2, "subgradient", 0, 2, step=0.1, reach=1
        ),
        lambda: sfm_bench.benchmark(
            ("iwata", {"n": 4}), solvers, iterations=2, seeds=1, isolate=False
        ),
    ):
        with pytest.warns(BenchWarning) as caught:
            call()
        assert [str(w.message) for w in caught] == ["solver.reach has no effect with step=0.1"]
