"""Compiling a checked-out revision, with caches.

A project that declares an extension module is built by pip, and the wheel's files are put among
the sources, as an in-place build would put them. A checkout of sfm-bench itself has numba kernels
instead, and borrows those that the running package has compiled.
"""

import contextlib
import hashlib
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import zipfile
from collections.abc import Iterator, Sequence
from importlib import metadata
from pathlib import Path

from sfm_bench.digests import digest, file_digest
from sfm_bench.errors import InputError
from sfm_bench.gate.revisions.imports import PROJECT_FILES, installs_of, projects
from sfm_bench.processes import Process, describe_exit

COMMAND = "SFM_BENCH_BUILD"  # the variable that holds a shell command, to be run in place of pip
_EXTENSIONS = re.compile(
    rb"ext[_-]modules|cffi_modules|rust_extensions|mypycify|cythonize|pybind11|nanobind"
    rb"|scikit.build|skbuild|mesonpy|maturin|hatch.cython|hatch.mypyc|tool\.poetry\.build"
)
_COMPILER_VARIABLES = re.compile(r"CC|CXX|FC|\w*FLAGS|CMAKE_\w+|SKBUILD_\w+")
_KEPT_WHEELS, _SHOWN_LINES = 32, 20
_PACKAGE = Path(__file__).parents[2]


def build(checkout: Path, original: Path, folder: Path, env: dict[str, str]) -> bool:
    """Build what a checkout of the repository at `original` needs. False if that is nothing."""
    if command := os.environ.get(COMMAND):
        if failure := _run(["sh", "-c", command], folder, env):
            raise InputError(f"{COMMAND} failed with {failure}")
        return True
    chosen = list(_compiled_projects(checkout, original, folder))
    wheels = [_wheel(checkout, project, env) for project in chosen]
    for project, wheel in zip(chosen, wheels, strict=True):
        _unpack(wheel, project)
    return bool(chosen)


def _compiled_projects(checkout: Path, original: Path, folder: Path) -> Iterator[Path]:
    """Those that the user works in, has installed or has built: not a vendored library's own."""
    for project in projects(checkout):
        files = [path for name in PROJECT_FILES if (path := project / name).is_file()]
        if any(_EXTENSIONS.search(path.read_bytes()) for path in files):
            theirs = original / project.relative_to(checkout)
            built = theirs.rglob(f"*{sysconfig.get_config_var('EXT_SUFFIX')}")
            if folder.is_relative_to(project) or installs_of(project, theirs) or any(built):
                yield project


def _wheel(checkout: Path, project: Path, env: dict[str, str]) -> Path:
    """A wheel is reused if the checkout's files, the libraries and the compiler's flags agree."""
    inside = project.relative_to(checkout)
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "sfm-bench", "builds")
    home.mkdir(parents=True, exist_ok=True)
    kept = home / f"{digest(str(inside), _content(checkout), _toolchain())}.whl"
    if not kept.exists():
        with tempfile.TemporaryDirectory(dir=home) as scratch:
            # A build leaves copies of the sources behind, so it is given a checkout of its own.
            source = shutil.copytree(checkout, Path(scratch, "source"), symlinks=True) / inside
            _pip_wheel(source, Path(scratch), inside, env).replace(kept)
    kept.touch()
    with contextlib.suppress(OSError):  # another gate may be pruning too
        for old in sorted(home.glob("*.whl"), key=os.path.getmtime)[:-_KEPT_WHEELS]:
            old.unlink()
    return kept


def _pip_wheel(source: Path, out: Path, name: Path, env: dict[str, str]) -> Path:
    """With the installed build tools, which needs no network; failing that, with pip's own."""
    command = [sys.executable, "-m", "pip", "wheel", "--no-deps", "--quiet", "-w", str(out), "."]
    first = _run([*command, "--no-build-isolation", "--check-build-dependencies"], source, env)
    if first and (second := _run(command, source, env)):
        raise InputError(
            f"pip cannot build the project in {name}/. With the installed tools it gave "
            f"{first}\nWith tools of its own it gave {second}"
        )
    return next(out.glob("*.whl"))


def _run(words: Sequence[str], folder: Path, env: dict[str, str]) -> str:
    """How a command failed, with the end of its output. Empty if it succeeded."""
    # A checkout has no .git, from which setuptools-scm and hatch-vcs would take the version.
    variables = {"SETUPTOOLS_SCM_PRETEND_VERSION": "0.0.0", **env}
    with tempfile.TemporaryFile() as log:
        with Process(words, cwd=folder, env=variables, stdout=log, stderr=subprocess.STDOUT) as job:
            status = job.popen.wait()
        log.seek(0)
        lines = log.read().decode(errors="replace").strip().splitlines()[-_SHOWN_LINES:]
    return "\n  ".join([f"{describe_exit(status)}:", *lines]) if status else ""


def _content(checkout: Path) -> dict[str, str]:
    files = filter(Path.is_file, checkout.rglob("*"))
    return {str(path.relative_to(checkout)): file_digest(path) for path in files}


def _toolchain() -> list[object]:
    libraries = sorted({f"{each.name} {each.version}" for each in metadata.distributions()})
    flags = {key: value for key, value in os.environ.items() if _COMPILER_VARIABLES.fullmatch(key)}
    compilers = filter(None, map(shutil.which, ("cc", "c++", "rustc", *flags.values())))
    ages = [Path(path).stat().st_mtime for path in compilers]
    return [sys.version, sysconfig.get_platform(), libraries, flags, ages]


def _unpack(wheel: Path, project: Path) -> None:
    """Put each package of a wheel over its sources or, if it has none, in the project's folder."""
    with zipfile.ZipFile(wheel) as archive:
        packages: dict[str, list[str]] = {}
        for name in archive.namelist():
            if not (top := name.partition("/")[0]).endswith((".dist-info", ".data")):
                packages.setdefault(top, []).append(name)
        for top, names in packages.items():
            near = sorted((path.parent for path in project.rglob(top)), key=lambda p: len(p.parts))
            homes = (home for home in near if any((home / name).is_file() for name in names))
            home = next(homes, project)
            for name in names:
                if (
                    (home / name).resolve().is_relative_to(project)
                ):  # never through a link out of it
                    mode = archive.getinfo(name).external_attr >> 16
                    Path(archive.extract(name, home)).chmod(mode & 0o755 | 0o700)


def lend_kernels(package: Path, cache: Path) -> None:
    """Fill `cache`, the NUMBA_CACHE_DIR of the checkout `package`, from the running package's.

    numba files a kernel under its source's folder and, in older versions, its time of change. A
    fresh checkout has neither. At worst the copies go unused, and the checkout compiles its own.
    """
    ours = Path(os.environ.get("NUMBA_CACHE_DIR") or _PACKAGE / "__pycache__")
    for source in _PACKAGE.rglob("*.py"):
        twin = package / source.relative_to(_PACKAGE)
        with contextlib.suppress(OSError):
            if twin.read_bytes() != source.read_bytes():
                continue
            shutil.copystat(source, twin)
            # Each of these folders is named after the text of every kernel, so none can be stale.
            for file in ours.glob(f"kernels-*/{_numba_folder(source)}/{source.stem}.*"):
                folder = cache / file.parents[2].name / _numba_folder(twin)
                folder.mkdir(parents=True, exist_ok=True)
                if not (folder / file.name).exists():
                    shutil.copy(file, folder)


def _numba_folder(source: Path) -> str:
    """numba's name for the cache of a source's folder. It has no public function for this."""
    return f"{source.parent.name}_{hashlib.sha1(str(source.parent).encode()).hexdigest()}"
