"""Writing the project's files, of which none replaces one that is there."""

import contextlib
import os
import platform
from dataclasses import dataclass, field
from pathlib import Path

import jinja2

from sfm_bench.errors import InputError
from sfm_bench.gate.guard import record_baseline
from sfm_bench.git import git, repository_of
from sfm_bench.starter import requirement

GUARDED = ("solver=mine", "problem=graph_cut,clustering", "seeds=12", "budget.chains=300")
GATED = "--config-dir conf solver=mine problem=graph_cut budget.chains=2000"
_BASELINE = "tests/mine.parquet"
_REQUIREMENTS = "requirements-bench.txt"
_WORKFLOW = ".github/workflows/sfm-bench.yml"
_TEMPLATES = {
    "conf/mine.py": "solver.py",
    "conf/solver/mine.yaml": "solver.yaml",
    "tests/test_mine.py": "guard.py",
    "asv.conf.json": "asv.json",
    "benchmarks/__init__.py": "package.py",
    "benchmarks/mine.py": "benchmarks.py",
    _WORKFLOW: "workflow.yml",
    _REQUIREMENTS: "requirements.txt",
    "README.md": "readme.md",
    ".gitignore": "gitignore",
}
_IF_KEPT = {
    "conf/mine.py": (
        "conf/solver/mine.yaml expects a solver `mine` in conf/mine.py: if yours has none, point "
        "its _target_ at your solver"
    ),
    "asv.conf.json": (
        'for asv to need no copy of sfm-bench, give asv.conf.json "environment_type": "checkout" '
        'and "plugins": [".sfm_bench.asv_plugin"]'
    ),
    ".gitignore": "add .asv/ and results/ to your .gitignore",
}


@dataclass
class Started:
    written: list[str] = field(default_factory=list)
    kept: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def start(folder: Path) -> Started:
    """Fill a folder, and make it a git repository unless it is in one."""
    for name in (*_TEMPLATES, _BASELINE, "vendor/wheel"):
        for parent in (folder / name).parents:
            if os.path.lexists(parent) and not parent.is_dir():
                raise InputError(f"{parent} is not a folder, so nothing was written")
    folder.mkdir(parents=True, exist_ok=True)
    folder, started = folder.resolve(), Started()
    top = _repository(folder, started)
    files = _files(folder, top)
    for name, content in files.items():
        if os.path.lexists(path := folder / name):
            started.kept.append(name)
            if name in _IF_KEPT and not (path.is_file() and path.read_bytes() == content):
                started.notes.append(_IF_KEPT[name])
        else:
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                file.write(content)
            started.written.append(name)
    if top != folder and _WORKFLOW in started.written:
        started.notes.append(
            f"GitHub reads only the top folder's workflows: move {_WORKFLOW} to {top}"
        )
    _baseline(folder, started)
    return started


def _repository(folder: Path, started: Started) -> Path:
    """The top of the repository that the folder is in, which is made if there is none."""
    with contextlib.suppress(InputError):
        return repository_of(folder)
    branch = git(folder, "config", "--default", "main", "init.defaultBranch")
    git(folder, "init", "--initial-branch", branch)
    started.written.append(".git")
    return folder


def _files(folder: Path, top: Path) -> dict[str, bytes]:
    files = {}
    if url := requirement.remote_source():
        source = f"sfm-bench @ {url}"
    else:
        name, content = requirement.wheel()
        source = f"./vendor/{name}"
        if not os.path.lexists(folder / _REQUIREMENTS):
            files[f"vendor/{name}"] = content
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        undefined=jinja2.StrictUndefined,
        keep_trailing_newline=True,
    )
    facts = {
        "name": folder.name,
        "up": os.path.relpath(top, folder),
        "down": os.path.relpath(folder, top),
        "python": ".".join(platform.python_version_tuple()[:2]),
        "source": source,
        "guarded": GUARDED,
        "gated": GATED,
    }
    rendered = {
        name: templates.get_template(f"{template}.jinja").render(facts).encode()
        for name, template in _TEMPLATES.items()
    }
    return rendered | files


def _baseline(folder: Path, started: Started) -> None:
    """The guard's first results. Code that was there before is the user's to run."""
    if os.path.lexists(folder / _BASELINE):
        started.kept.append(_BASELINE)
    elif {"conf/mine.py", "conf/solver/mine.yaml", "tests/test_mine.py"} & set(started.kept):
        started.notes.append("for the guard's baseline, run SFM_BENCH_UPDATE_BASELINE=1 pytest")
    else:
        with contextlib.chdir(folder):
            record_baseline(folder / _BASELINE, GUARDED, folder / "conf")
        started.written.append(_BASELINE)
