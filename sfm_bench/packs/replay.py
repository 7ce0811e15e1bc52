"""Making a pack's runs again, from its own files and in a new folder."""

import contextlib
import json
import os
import random
import re
import shlex
import tempfile
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from sfm_bench import private
from sfm_bench.digests import digest, file_digest
from sfm_bench.errors import BenchWarning, InputError
from sfm_bench.packs import agreement
from sfm_bench.packs.gather import PROGRAM, is_in_a_variable, named_in, packages, variables_of
from sfm_bench.plan_cache import plan_cache
from sfm_bench.reference import archive
from sfm_bench.reference.pack import FOLDER, Pack
from sfm_bench.runs.identity.named_files import named_by
from sfm_bench.runs.job import Job
from sfm_bench.runs.settings import HIDDEN, decoded
from sfm_bench.store.results import Results, load_files
from sfm_bench.sweeps.fast_compose import root_config
from sfm_bench.sweeps.plan import plan_jobs
from sfm_bench.sweeps.sweep import run_plan

_JOB = ["config", "inputs", "reads", "sources"]


def require_ready(pack: Pack, out: Path) -> None:
    if os.path.lexists(out) and (not out.is_dir() or any(out.iterdir())):
        raise InputError(f"{out} is not an empty folder, and a replay overwrites nothing")
    if missing := [name for name in variables_of(pack.results) if name not in os.environ]:
        raise InputError(
            f"the runs of {pack.name} took {', '.join(missing)} from the environment, whose values "
            f"no pack holds: set your own, as in {missing[0]}=VALUE sfm-bench replay ..."
        )


def replay(pack: Pack, out: Path, sample: int | None = None) -> agreement.Verdict:
    """A `sample` is drawn afresh each time, so that nobody can know which runs are checked."""
    out, runs = out.absolute(), pack.results.runs
    (out / FOLDER).mkdir(parents=True)
    for name, content in pack.members.items():
        if name.startswith(f"{FOLDER}/"):
            (out / name).parent.mkdir(parents=True, exist_ok=True)
            (out / name).write_bytes(content)
            (out / name).chmod(0o755)  # a pack that was zipped again may have lost its modes
    faults = [f"{name} differs from the pack's checksum" for name in pack.changed]
    with contextlib.chdir(out / FOLDER):
        changed = [
            f for run in runs.drop_duplicates(_JOB).itertuples() for f in _changed(pack, run)
        ]
        if changed or any(name.startswith(FOLDER) for name in pack.changed):
            return agreement.Verdict(0, list(dict.fromkeys(faults + changed)))
        if sample and sample < len(runs):
            runs = runs.iloc[sorted(random.SystemRandom().sample(range(len(runs)), sample))]
        remade = _remade(pack, runs, out / "store")
        found = agreement.differences(pack.results, remade)
        verdict = agreement.Verdict(len(runs), faults + agreement.described(runs, found))
        if faults or not found:
            return verdict
        # Another processor may explain it, but only if those jobs depend on rounding here too.
        jobs = runs[runs["run_id"].isin(found)][_JOB].drop_duplicates()
        doubted = pack.results.runs.merge(jobs)
        claimed = archive.restricted(pack.results, doubted)
        with tempfile.TemporaryDirectory() as scratch:

            def nudged(some: pd.DataFrame, size: float) -> Results:
                return _remade(pack, some, Path(scratch, str(size)), size)

            here = nudged(doubted, 0) if sample else remade.only(doubted["run_id"])
            reasons = agreement.beyond_rounding(claimed, here, nudged, _JOB)
        if reasons:
            return replace(verdict, faults=verdict.faults + reasons)
        return agreement.Verdict(len(runs), [], len(found), doubted.groupby(_JOB).size().min())


def _changed(pack: Pack, run: Any) -> Iterator[str]:
    """By the digests that the run itself noted."""
    for files in packages(run.sources):
        for name, sha in files.items():
            path = Path(pack.roots.get(digest(files), ""), name)
            if not path.is_file() or file_digest(path) != sha:
                yield f"{path} is not the file that the runs were made with"
    for key, texts, sha in named_in(run):
        places = [pack.places[text][sha] for text in texts if sha in pack.places.get(text, ())]
        named = named_by("", f"./{places[0]}").get("") if places else None
        if not (
            named.sha == sha
            if named
            else not places and (key == PROGRAM or is_in_a_variable(texts))
        ):
            yield f"{(places or texts)[0]} is not the file that the runs were made with"


def _remade(pack: Pack, runs: pd.DataFrame, store: Path, nudge: float = 0.0) -> Results:
    """These runs as they come out here, under the IDs that they have in the pack."""
    groups, jobs = [rows for _, rows in runs.groupby(_JOB, sort=False)], []
    earlier: Counter[str] = Counter()  # a store takes one version of a job from one command
    with plan_cache():
        for rows in groups:
            job = _job(pack, next(rows.itertuples()), store)
            seeds, own = sorted(set(rows["seed"].tolist())), store / ("more/" * earlier[job.key])
            jobs.append(replace(job, seeds=seeds, nudge=nudge, store=own))
            earlier[job.key] += 1
        plan = plan_jobs(jobs)
    made, parts = {(e.job.store, e.job.key): e.stored for e in plan.entries}, []
    if any((job.store, job.key) not in made for job in jobs):
        raise InputError("; ".join([f"{pack.name} holds runs that cannot be made", *plan.skipped]))
    run_plan(plan, quiet=bool(nudge))
    for job, rows in zip(jobs, groups, strict=True):
        found = load_files(made[job.store, job.key].files())
        ids = rows[["seed", "run_id", "config"]].rename(columns={"run_id": "id", "config": "text"})
        parts.append([frame.merge(ids) for frame in (found.runs, found.traces, found.hits)])
    frames = (pd.concat(frames, ignore_index=True) for frames in zip(*parts, strict=True))
    rows, traces, hits = (frame.assign(run_id=frame["id"]) for frame in frames)
    return archive.as_shipped(Results(rows.assign(config=rows["text"]), traces, hits))


def _job(pack: Pack, run: Any, store: Path) -> Job:
    saved, config = json.loads(run.config), json.loads(run.config)
    for key, texts, sha in named_in(run):
        for text in texts:
            if sha in pack.places.get(text, ()):
                _point(config, key, text, f"./{pack.places[text][sha]}")
            elif key == PROGRAM:  # the one on this machine's PATH
                _point(config, key, text, text.rpartition("/")[2])
    for group in config.keys() & {"problem", "solver", "extension", "env_set"}:
        secrets: dict[str, str] = {}
        node = private.mapped(config[group], lambda text: _revealed(text, secrets))  # noqa: B023
        hidden = (key for key in node if private.VARIABLE.search(str(config[group][key])))
        options = {key: (node[key], saved[group][key]) for key in hidden}
        config[group] = node | {HIDDEN: {"options": options, "secrets": secrets}}
    defaults = {k: v for k, v in root_config().items() if k not in ("defaults", "hydra")}
    how = {key: defaults[key] for key in ("resume", "dry_run", "isolate", "take_turns")}
    roots = (pack.roots.get(digest(files), "") for files in packages(run.sources))
    folders = [str(Path(root).absolute()) for root in dict.fromkeys([*roots, "."])]
    command = shlex.join(["sfm-bench", "replay", pack.name])
    return Job.parse(defaults | config | how | {"out": str(store)}, folders, command)


def _point(config: dict[str, Any], key: str, text: str, place: str) -> None:
    """Have an option, or a word of a command, name the pack's copy of its file."""
    group, option, *rest = key.split(".")
    value = config[group].get(option)
    if key.startswith("solver.command.") and isinstance(value, str):
        word = rf"""(['"]?)(?<![^\s'"]){re.escape(text)}\1(?!\S)"""
        config[group][option] = re.sub(word, lambda _: shlex.quote(place), value)
    elif rest:
        config[group][option] = private.mapped(value, lambda one: place if one == text else one)
    else:
        config[group][option] = place


def _revealed(text: str, secrets: dict[str, str]) -> Any:
    """With this environment's values, and folders of the replay's own for what a run writes."""

    def value(sign: re.Match[str]) -> str:
        kind, name, found = sign[1], sign[2], os.environ[sign[2]]
        if (own := private.mark(name, found, kind)) != sign[0]:
            warnings.warn(f"{name} has another value than the author's", BenchWarning, stacklevel=2)
        secrets[found] = own
        return found

    text = private.FOLDER.sub(r"./elsewhere/\1", text)
    for folder in re.findall(r"(?:^|\s)((?:\./)?(?:\w[\w.=,-]{0,200}/)+)", text):
        with contextlib.suppress(OSError):
            Path(folder).mkdir(parents=True, exist_ok=True)
    if (whole := private.VARIABLE.fullmatch(text)) and whole[1] == private.DECODED:
        return decoded(value(whole))
    return private.VARIABLE.sub(value, text)
