"""Writing the project's files, of which none replaces one that is there.

The project carries a wheel of the running sfm-bench. It is on no index, where a stranger may own
its name, and nothing tells whether a CI runner could read the URL that it was installed from.
"""

import base64
import contextlib
import hashlib
import io
import os
import platform
import shlex
import zipfile
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path

import jinja2

from sfm_bench import catalogue
from sfm_bench.errors import InputError
from sfm_bench.gate.guard import record_baseline
from sfm_bench.gate.revisions.imports import PROJECT_FILES, projects
from sfm_bench.git import git, git_or_nothing, repository_of
from sfm_bench.runs.identity.provenance import commit

GUARDED = ("solver=mine", "problem=graph_cut,clustering", "seeds=12", "budget.chains=300")
GATED = "--config-dir conf solver=mine problem=graph_cut budget.chains=2000"
_PACKAGE = Path(__file__).parents[1]
_WHEEL = "Wheel-Version: 1.0\nGenerator: sfm-bench\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
_BASELINE = "tests/mine.parquet"
_REQUIREMENTS = "requirements-bench.txt"
_WORKFLOW = ".github/workflows/sfm-bench.yml"
_TEMPLATES = {
    "conf/mine.py": "solver.py",
    "conf/solver/mine.yaml": "solver.yaml",
    "conf/mine_online.py": "online_solver.py",
    "conf/solver/mine_online.yaml": "online_solver.yaml",
    "tests/test_mine.py": "guard.py",
    "asv.conf.json": "asv.json",
    "benchmarks/__init__.py": "package.py",
    "benchmarks/mine.py": "benchmarks.py",
    "benchmarks/mine_online.py": "online_benchmarks.py",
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
    "conf/mine_online.py": (
        "conf/solver/mine_online.yaml expects a solver `mine_online` in conf/mine_online.py: if "
        "yours has none, point its _target_ at your solver"
    ),
    "asv.conf.json": (
        'for asv to need no copy of sfm-bench, give asv.conf.json "environment_type": "checkout" '
        'and "plugins": [".sfm_bench.asv_plugin"]'
    ),
    ".gitignore": "add .asv/, results/ and report/ to your .gitignore",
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
    for name in started.written:
        if name != ".git" and git_or_nothing(folder, "check-ignore", "--", name):
            started.notes.append(f"git ignores {name}, so commit it with git add --force")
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
    name, content = _wheel()
    files = {} if os.path.lexists(folder / _REQUIREMENTS) else {f"vendor/{name}": content}
    folders = (os.path.relpath(path, folder) for path in (top, *_installable(top), folder))
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        undefined=jinja2.StrictUndefined,
        keep_trailing_newline=True,
    )
    facts = {
        "name": folder.name,
        "up": Path(os.path.relpath(top, folder)).as_posix(),
        "down": folder.relative_to(top).as_posix(),
        "python": ".".join(platform.python_version_tuple()[:2]),
        "source": f"./vendor/{name}",
        "folders": shlex.join(dict.fromkeys(Path(each).as_posix() for each in folders)),
        "guarded": GUARDED,
        "gated": GATED,
    }
    rendered = {
        name: templates.get_template(f"{template}.jinja").render(facts).encode()
        for name, template in _TEMPLATES.items()
    }
    return rendered | files


def _installable(top: Path) -> list[Path]:
    """The repository's own projects, apart from those inside another."""
    pattern = r"^\[(project|build-system)\]|setup\("
    words = "grep", "--files-with-matches", "--extended-regexp", pattern, "--", *PROJECT_FILES
    found = [path for path in projects(top) if git_or_nothing(path, *words)]
    return [path for path in found if set(path.parents).isdisjoint(found)]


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


def _wheel() -> tuple[str, bytes]:
    """The name and content of a wheel of the running package, which may have outlived its own."""
    installed = metadata.distribution("sfm-bench")
    stem = f"sfm_bench-{installed.version}"
    files = {
        f"{place}/{path.relative_to(root).as_posix()}": path.read_bytes()
        for place, root in (
            ("sfm_bench", _PACKAGE),
            ("sfm_bench/conf", catalogue.built_in_folder()),
        )
        for path in sorted(root.rglob("*"))
        if path.is_file() and "__pycache__" not in path.relative_to(root).parts
    }
    files["sfm_bench/COMMIT"] = commit().encode()
    for name in ("METADATA", "entry_points.txt"):
        files[f"{stem}.dist-info/{name}"] = (installed.read_text(name) or "").encode()
    files[f"{stem}.dist-info/WHEEL"] = _WHEEL.encode()
    record = f"{stem}.dist-info/RECORD"
    lines = [f"{name},sha256={_digest(data)},{len(data)}\n" for name, data in files.items()]
    files[record] = "".join([*lines, f"{record},,\n"]).encode()
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return f"{stem}-py3-none-any.whl", buffer.getvalue()


def _digest(data: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip("=")
