"""Brute force and literal definitions, which share no code with the package."""

import importlib
import inspect
import itertools
import textwrap
import uuid
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import sfm_bench
from sfm_bench import catalogue
from sfm_bench.functions.modular import Iwata
from sfm_bench.oracles.meter import Budget, Meter
from sfm_bench.oracles.oracle import Environment, Oracle
from sfm_bench.oracles.views import Extension

ROOT = Path(__file__).parents[1]
CASES = ROOT.parent / "shared" / "cases"
needs_cases = pytest.mark.skipif(not CASES.is_dir(), reason="the outside cases are not here")


def config(group, name):
    return yaml.safe_load(catalogue.choices(group)[name].read_text(encoding="utf-8"))


SOLVERS = [name for name in catalogue.choices("solver") if name != "external"]  # it needs a program
ONLINE = [name for name in SOLVERS if config("solver", name).get("online")]
OFFLINE = [name for name in SOLVERS if name not in ONLINE]


def problem(name, seed=0, rounds=None, **options):
    options = config("problem", name) | options
    module, _, attribute = options.pop("_target_").rpartition(".")
    factory = getattr(importlib.import_module(module), attribute)
    offered = {"rng": np.random.default_rng(seed), "rounds": rounds}
    given = {k: v for k, v in offered.items() if k in inspect.signature(factory).parameters}
    built = factory(**given, **options)
    return built if rounds else getattr(built, "function", built)


def all_sets(n):
    return np.array(list(itertools.product([False, True], repeat=n)))


def brute_force(f, n):
    """The minimum, and the intersection of the minimisers."""
    sets = all_sets(n)
    values = np.array([f(mask) for mask in sets])
    near = values <= values.min() + 1e-12 * np.abs(values).max()
    return values.min(), sets[near].all(axis=0)


def lovasz(f, x):
    """The paper's Definition 3, for f − f(∅)."""
    mask = np.zeros(len(x), bool)
    before, total = f(mask.copy()), 0.0
    for i in np.argsort(-x, kind="stable"):
        mask[i] = True
        after = f(mask.copy())
        total, before = total + x[i] * (after - before), after
    return total


def gaussian_kernel(points, sigma2):
    return np.exp(-((points[:, None] - points[None]) ** 2).sum(axis=2) / (2 * sigma2))


def slogdet(matrix, mask):
    return np.linalg.slogdet(matrix[np.ix_(mask, mask)])[1]


def clustering_cost(matrix, priors):
    free = (priors > 0) & (priors < 1)

    def cost(mask):
        side = priors == 1
        side[free] = mask
        information = slogdet(matrix, side) + slogdet(matrix, ~side) - np.linalg.slogdet(matrix)[1]
        return information / 2 - np.log(priors[side]).sum() - np.log(1 - priors[~side]).sum()

    return cost


FAMILIES = (
    "logdet",
    "information",
    "directed",
    "undirected",
    "modular",
    "iwata",
    "coverage",
    "sum",
)


def family(name, n, seed):
    """A member of a family, and its definition written out."""
    rng = np.random.default_rng(seed)
    w = rng.normal(size=n)
    if name == "logdet":
        k = gaussian_kernel(rng.random((n, 2)), 0.1)
        f = sfm_bench.LogDet(k, w + 1, ridge=0.01)
        return f, lambda m: slogdet(k + 0.01 * np.eye(n), m) + (w + 1)[m].sum()
    if name == "information":
        k = gaussian_kernel(rng.random((n + 3, 2)), 0.03)
        priors = rng.permutation(np.append(rng.uniform(0.1, 0.9, n), [0, 1, 1]))
        f = sfm_bench.MutualInformation(k, priors, ridge=1e-4)
        return f, clustering_cost(k + 1e-4 * np.eye(n + 3), priors)
    if name in ("directed", "undirected"):
        tails, heads, widths = *rng.integers(n + 2, size=(2, 3 * n)), rng.random(3 * n)

        def cut(mask):
            side, total = [*mask, True, False], 2.5 + w[mask].sum()
            for t, h, c in zip(tails, heads, widths, strict=True):
                total += c * (side[t] and not side[h] if name == "directed" else side[t] != side[h])
            return total

        return sfm_bench.Cut(
            n, tails, heads, widths, w, directed=name == "directed", offset=2.5
        ), cut
    if name == "modular":
        return sfm_bench.Modular(w, -1.0), lambda m: w @ m - 1
    if name == "iwata":
        return Iwata(n), lambda m: m.sum() * (n - m.sum()) - (5 * np.arange(1, n + 1) - 2 * n) @ m
    if name == "coverage":
        counts, power = rng.poisson(0.4, (n, 12)), (0.5, 0.3, 0.0)[seed % 3]
        f = sfm_bench.Coverage(counts, w - 2, power=power)
        return f, lambda m: sum(c**power for c in counts[m].sum(axis=0) if c) + (w - 2) @ m
    (a, first), (_, second) = family("logdet", n, seed), family("directed", n, seed)
    return sfm_bench.Sum([a, sfm_bench.BlackBox(second, n)]), lambda m: first(m) + second(m)


class Counted:
    """A function that keeps what it has answered."""

    def __init__(self, f):
        self.f, self.answers = f, []

    def __call__(self, *arguments):
        self.answers.append(self.f(*arguments))
        return self.answers[-1]


def metered(f, extension=None, noise=None, **limits):
    environment = Environment(Meter(Budget(**limits)), extension or Extension(), noise)
    environment.show(f)
    return Oracle(f.n, environment), environment.meter


def user_code(folder, group, name, source, extra=""):
    """A user's solver or problem: a module of a fresh name that defines `it`, and its YAML."""
    module = f"{name}_{uuid.uuid4().hex[:8]}"
    (folder / group).mkdir(parents=True, exist_ok=True)
    (folder / group / f"{name}.yaml").write_text(f"_target_: {module}.it\n{extra}")
    path = folder / f"{module}.py"
    path.write_text(
        "import os, time\nimport numpy as np\nimport sfm_bench\n" + textwrap.dedent(source)
    )
    return path


def counting_solver(count, head="", options="", before="pass"):
    """The text of a solver that takes `count` iterations."""
    return (
        f"{head}\ndef it(oracle, x, rng, {options}):\n    {before}\n"
        f"    for _ in range(int({count})):\n        oracle.subgradient(x)\n        yield x\n"
    )


def numbers(store):
    """All in a store that must not depend on when, where or in what order it was run."""
    frames = (
        load(store) for load in (sfm_bench.load_runs, sfm_bench.load_traces, sfm_bench.load_hits)
    )
    return [f.filter(regex="^(?!.*seconds|created|command)") for f in frames]


def assert_same_numbers(one, other):
    for a, b in zip(numbers(one), numbers(other), strict=True):
        pd.testing.assert_frame_equal(a, b, check_exact=True)


def penalised(n, penalty, seed, kind="arcs", offset=0.0, ties=False, dtype=np.float64):
    """A random cut with hard constraints, as a function of one set or of an array of sets.

    "arcs" gives the penalty to 15% of the arcs, "edges" does the same both ways, and "seeds" holds
    a tenth of the elements in and a tenth out.
    """
    rng = np.random.default_rng(seed)
    tails = rng.integers(n, size=3 * n)
    heads = (tails + rng.integers(1, n, 3 * n)) % n
    widths, weights = rng.random(3 * n), 2 * rng.normal(size=n)
    if ties:
        widths, weights = widths.round(0) / 10, weights.round(0) / 10
    if kind == "seeds":
        inside, outside = rng.permutation(n)[: 2 * max(1, n // 10)].reshape(2, -1)
        tails = np.concatenate((tails, np.full(len(inside), n), outside))
        heads = np.concatenate((heads, inside, np.full(len(inside), n + 1)))
        widths = np.append(widths, np.full(2 * len(inside), penalty))
    else:
        widths[rng.random(3 * n) < 0.15] = penalty

    def f(sets):
        side = np.zeros((*sets.shape[:-1], n + 2), bool)
        side[..., :n], side[..., n] = sets, True
        tail, head = side[..., tails], side[..., heads]
        cut = tail != head if kind == "edges" else tail & ~head
        total = (cut * widths).cumsum(axis=-1)[..., -1] + (sets * weights).cumsum(axis=-1)[..., -1]
        return (total + offset).astype(dtype)

    f.cut = sfm_bench.Cut(n, tails, heads, widths, weights, directed=kind != "edges")
    return f
