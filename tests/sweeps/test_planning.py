"""Planning: the quick route against Hydra itself, Hydra's habits, and refusals that come first."""

import errno
import os
from pathlib import Path

import pytest
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra.core.hydra_config import HydraConfig
from omegaconf import OmegaConf
from support import user_code

import sfm_bench
from sfm_bench import compiled, memory
from sfm_bench.sweeps import plan
from sfm_bench.sweeps.composer import Composer

SMALL = ["problem=graph_cut", "problem.n=8", "budget.iterations=5"]
GLOBAL = "# @package _global_\n"
FILES = {
    "solver/plain": "_target_: a.b\nk: ${problem.n}\nt: n${problem.n}_${noise}\nd: {a: 1}\nl: [1]",
    "solver/relative": "_target_: a.b\nk: 2\nj: ${.k}\nall: ${budget}\ne: \\${x}\nm: ???",
    "solver/child": "defaults: [zo_forward]\nstep: 0.5",
    "problem/wide": GLOBAL + "problem: {_target_: a.b, n: 3}\nsolver: {mu: 7}\nseeds: 4",
    "experiment/over": GLOBAL + "defaults:\n  - override /solver: child\nsolver: {mu: 9}",
    "experiment/named": GLOBAL + "out: r/${hydra:job.override_dirname}",
    "problem/tied": "defaults:\n  - /tune@problem: ${solver}\n_target_: a.b",
    "tune/subgradient": "step: 0.25",
}


@pytest.fixture(scope="module")
def composer(tmp_path_factory):
    folder = tmp_path_factory.mktemp("conf")
    for name, text in FILES.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / f"{name}.yaml").write_text(text)
    return Composer(folder)


@pytest.mark.parametrize(
    "line",
    [
        "problem=logdet solver=subgradient extension=taylor solver.step=1e-3 noise=-0.50 seeds=010",
        "solver=plain problem.n=7 solver.d.a=null solver.l=[2,a] +solver.x.y=1. ++solver.k=1_0",
        "solver=plain solver.d={a:2} solver.l.0=5 ~solver.k +budget.chains=3 out='a,b'",
        "solver=relative solver.m=${oc.select:nothing,4} solver.k=inf targets=[${solver.j}]",
        "solver=child problem=iwata solver.mu=${oc.env:NOT_SET,1} out=${hydra:runtime.cwd}/x",
        "problem=wide solver=plain out=${hydra:runtime.choices.solver}",
        "experiment=named problem=iwata seeds=2",
        "experiment=over solver=zo_central out=${hydra.job.name}",
        "problem=tied solver=subgradient",
        "experiment=paper_cost problem=logdet solver=zo_backward solver.epsilon=0.5",
    ],
)
def test_the_quick_route_gives_hydras_config(composer, line, monkeypatch):
    words = line.split()
    ours, (config, _) = composer.job_config(words), composer.loader.compose(words)
    monkeypatch.setattr(HydraConfig.instance(), "cfg", config)
    theirs = {
        key: OmegaConf.to_container(value, resolve=True) if OmegaConf.is_config(value) else value
        for key, value in config.items()
        if key != "hydra"
    }
    for group in ("problem", "solver", "extension"):
        assert ours[group].pop("name") == config.hydra.runtime.choices[group]
    assert repr(ours) == repr(theirs)  # the order of keys, and 1 against 1.0, too


def counting(monkeypatch, owner, name):
    calls, usual = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *a, **k: calls.append(a) or usual(*a, **k))
    return calls


def test_a_large_sweep_asks_hydra_once_and_builds_few_instances(cli, monkeypatch):
    composed = counting(monkeypatch, ConfigLoaderImpl, "load_configuration")
    built = counting(monkeypatch, plan, "build")
    words = ["problem=iwata,logdet", "problem.n=range(2,52)", "noise=0,0.1"]
    words += ["solver=glob(zo_*,exclude=zo_secant)"]
    code, text = cli("run", "-m", *words, "out=r/${now:%f}", "--dry-run")
    assert code == 0 and "800 runs would be made" in text and "planning 800 jobs" in text
    assert len(composed) <= 1 and len(built) == 4
    code, text = cli("run", "-m", "problem=iwata", "problem.n=range(50,-1,-1)")
    assert code == 2 and "problem.n must be at least 1" in text


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("first_seed=range(1,1000000000)", "999,999,999 jobs, and a sweep may have 100,000"),
        ("noise=shuffle(range(0,1,1e-9))", "a sweep may have 100,000"),
        ("draw=range(999) first_seed=range(999)", "998,001 jobs"),
        ("seeds=9000000 draw=0,1", "18,000,000 runs"),
        ("draw=range(1,5,0)", "a step of 0"),
        ("draw=range(5,1)", "has no values"),
        ("solver=subgradient, frank_wolfe", "leave out the spaces"),
        ("solver=subgradient ,frank_wolfe", "leave out the spaces"),
        ("problem.path=a.csv, b.csv", "leave out the spaces"),
        ("solver=glob(my*)", "matches no solver: the choices are"),
        ("problem.path=glob(*.csv)", "not among files"),
        ("solver=unheard", "for your own, add --config-dir"),
        ("solver=mine", "to use conf/solver/mine.yaml, add --config-dir conf"),
    ],
)
def test_a_sweep_that_cannot_be_meant_gets_a_hint_at_once(cli, tmp_path, words, cause):
    user_code(tmp_path / "conf", "solver", "mine", "")
    code, text = cli("run", "-m", *words.split())
    assert code == 2 and cause in text and len(text.splitlines()) == 1


def test_hydras_habits(cli, tmp_path):
    words = ["run", "-m", *SMALL, "solver=subgradient,frank_wolfe", "hydra.run.dir=elsewhere"]
    code, text = cli(*words, "out=${hydra:runtime.cwd}/r/${now:%S%f}")
    (store,) = (tmp_path / "r").iterdir()
    assert code == 0 and len(sfm_bench.load_runs(store)) == 2
    assert "warning: hydra.run.dir does not move results" in text and "out=" in text


def test_a_store_that_cannot_be_written_is_refused_before_any_run(cli, tmp_path, monkeypatch):
    def read_only(descriptor):
        raise OSError(errno.EROFS, "Read-only file system")

    user_code(tmp_path, "solver", "mine", "def it(oracle, x, rng): yield open('ran', 'w')")
    monkeypatch.setattr(os, "fsync", read_only)
    code, text = cli("run", "--config-dir", ".", *SMALL, "solver=mine")
    assert code == 2 and f"the store {tmp_path / 'results'}: Read-only" in text
    assert not (tmp_path / "ran").exists()


def test_kernels_go_to_the_cache_folder_if_the_install_is_read_only(tmp_path, monkeypatch):
    writable = compiled._can_write
    monkeypatch.setattr(compiled, "_can_write", lambda f: tmp_path in f.parents and writable(f))
    with pytest.raises(sfm_bench.InputError, match="NUMBA_CACHE_DIR"):
        compiled._cache_folder.__wrapped__()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert Path(compiled._cache_folder.__wrapped__()).parent == tmp_path / "sfm-bench"


@pytest.mark.parametrize(
    ("line", "file"),
    [
        ("0::/slurm/job_7/step_0", "slurm/job_7/memory.max"),
        ("4:memory:/slurm/job_7/step_0", "memory/slurm/job_7/memory.limit_in_bytes"),
    ],
)
def test_the_memory_limit_is_the_jobs_own(tmp_path, monkeypatch, line, file):
    (tmp_path / "own").write_text(f"{line}\n")
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text(f"{2**29}\n")
    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    assert memory.machine_bytes() == 2**29
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "256")
    assert memory.machine_bytes() == 2**28
