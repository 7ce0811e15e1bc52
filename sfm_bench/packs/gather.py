"""Making a pack. A store has no paths, so each file of its runs is found by its name and digest."""

import glob
import json
import os
import re
import shlex
import sys
import warnings
from collections import deque
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from sfm_bench import catalogue, private
from sfm_bench.analysis.selection import newest_versions
from sfm_bench.digests import digest, file_digest
from sfm_bench.errors import BenchWarning, InputError
from sfm_bench.plan_cache import plan_cache
from sfm_bench.reference import pack
from sfm_bench.runs.identity.named_files import fixed_part, named_by, texts_in
from sfm_bench.store.outputs import require_free, write_files
from sfm_bench.store.results import Results

_NOT_SEARCHED = ("__pycache__", "site-packages", "node_modules")
PROGRAM = "solver.command.0"


@plan_cache()
def write_pack(
    results: Results, out: Path, folders: Sequence[Path], include: Sequence[Path], latest: bool
) -> pack.Pack:
    """Files are looked for below the working folder and `folders`. `include` adds others."""
    require_free(out.parent, [out.name])
    if latest:
        results = results.only(newest_versions(results.runs)["run_id"])
    runs, found = results.runs, _Files(folders)
    for run in runs[runs["stop"] == "seconds"].head(1).itertuples():
        raise InputError(
            f"the clock ended a run of {run.solver} on {run.problem}, so nobody could make it "
            "again: use a budget in chains, queries or iterations"
        )
    for run in runs.drop_duplicates(["config", "inputs", "reads", "sources"]).itertuples():
        found.add_run(run)
    for path in include:
        if not (named := named_by("", str(path.expanduser().absolute()))):
            raise InputError(f"--include {path} names no file")
        found.add(named[""].text, [*named[""].stamps])
    pack.require_size(
        "this", sum(path.stat().st_size for path in found.paths.values()), len(found.paths)
    )
    files = found.configs | {name: path.read_bytes() for name, path in found.paths.items()}
    _require_public(files, variables_of(results))
    programs = {name for name, path in found.paths.items() if os.access(path, os.X_OK)}
    content = pack.packed(results, files, programs, places=found.places, roots=found.roots)
    made = pack.opened(content, out.name)
    write_files(out.parent, {out.name: content})
    return made


def variables_of(results: Results) -> list[str]:
    """Those of the environment that the runs' configs hold."""
    marks = private.VARIABLE.findall(" ".join(results.runs["config"].unique()))
    return sorted({name for _, name, _ in marks})


def packages(sources: str) -> Iterator[dict[str, str]]:
    """From the column `sources`, the files of each top-level module or package."""
    for files in json.loads(sources).values():
        for top in dict.fromkeys(name.partition("/")[0] for name in files):
            yield {name: sha for name, sha in files.items() if name.partition("/")[0] == top}


def named_in(run: Any) -> Iterator[tuple[str, list[str], str]]:
    """Each input file's key, the texts of the config that may name it, and its digest."""
    config = json.loads(run.config)
    texts = {key: text for group in config for key, text in texts_in(group, config[group])}
    for key, sha in json.loads(run.inputs).items():
        if key in texts:
            yield key, [texts[key]], sha
    command = config["solver"].get("command")
    for key, sha in json.loads(run.reads).items():
        words = shlex.split(command) if isinstance(command, str) else list(map(str, command))
        shifted = key != PROGRAM and any(map(private.VARIABLE.search, words))  # one may be several
        yield key, words if shifted else words[int(key.rpartition(".")[2]) :][:1], sha


def is_in_a_variable(texts: list[str]) -> bool:
    """Such a file may be a licence, and is never packed."""
    return any(private.VARIABLE.search(text.rpartition("/")[2]) for text in texts)


def needs(made: pack.Pack) -> list[str]:
    """What a replay must find on its own machine."""
    named = (
        row
        for run in made.results.runs.drop_duplicates("config").itertuples()
        for row in named_in(run)
    )
    programs = {
        Path(texts[0]).name
        for key, texts, sha in named
        if key == PROGRAM
        and sha not in made.places.get(texts[0], ())
        and not is_in_a_variable(texts)
    }
    variables = (f"the variable {name}" for name in variables_of(made.results))
    return [*variables, *(f"the program {name}" for name in sorted(programs))]


class _Files:
    def __init__(self, folders: Sequence[Path]) -> None:
        self._tops = [Path.cwd(), *(Path(os.path.abspath(f.expanduser())) for f in folders)]  # noqa: PTH100
        for top in self._tops:
            if not top.is_dir():
                raise InputError(f"--from {top} is not a folder")
        self.paths: dict[str, Path] = {}  # by their places in the pack
        self.configs: dict[str, bytes] = {}
        self.places: dict[str, dict[str, str]] = {}
        self.roots: dict[str, str] = {}

    def add_run(self, run: Any) -> None:
        if not run.sources:
            raise InputError(
                f"an earlier version made the runs of {run.solver} on {run.problem}, and did not "
                "note their files: make them again, into a new store"
            )
        config, sources = json.loads(run.config), json.loads(run.sources)
        for group in (group for group in sources if sources[group] is None):
            raise InputError(
                f"the {group} {config[group]['name']} was a live function, which no file holds as "
                "it ran. Put it in a module, name that in a YAML file, and use `sfm-bench run`"
            )
        for kind, name, _ in private.VARIABLE.findall(run.config):
            if kind == private.DERIVED:
                raise InputError(
                    f"an option of {run.solver} on {run.problem} was computed from {name}, and a "
                    "replay could not do the same: give your code the variable as it is"
                )
        for files in packages(run.sources):
            self._add_package(files)
        for key, texts, sha in named_in(run):
            if key == PROGRAM and Path(texts[0]).name.startswith("python"):  # no use on its own
                continue
            taken = any(self._add_named(text, sha) for text in texts)
            if not (taken or is_in_a_variable(texts) or (key == PROGRAM and "/" not in texts[0])):
                raise _lost(private.FOLDER.sub("...", " or ".join(texts)))
        for group in ("problem", "solver", "extension"):
            self._add_config(group, str(config[group]["name"]))
        for name in re.findall(r"\bexperiment=([\w/-]+)", run.command):
            self._add_config("experiment", name)

    def _folders(self) -> Iterator[Path]:
        """The nearest first."""
        waiting, seen = deque(self._tops), set()
        while waiting:
            if (folder := waiting.popleft()).resolve() not in seen:
                seen.add(folder.resolve())
                yield folder
                names = sorted(next(os.walk(folder), ("", [], []))[1])
                waiting += (folder / n for n in names if n[0] != "." and n not in _NOT_SEARCHED)

    def _place(self, folder: str | Path) -> str:
        """A folder's path in the pack, which says nothing of what lies above the working one."""
        folder = Path(os.path.normpath(folder))
        for number, top in enumerate(self._tops):
            if folder.is_relative_to(top):
                return str(Path(f"elsewhere/{number}" if number else "", folder.relative_to(top)))
        return f"elsewhere/{digest(str(folder))[:8]}"

    def add(self, text: str, names: Sequence[str]) -> str:
        """Take the files that a path or a glob names, and give its place."""
        top = Path(fixed_part(text))
        top = top if top in self._tops else top.parent

        def place(name: str) -> str:
            return str(Path(self._place(top), os.path.relpath(name, top)))

        for name in names:
            if place(name) != (spelt := private.as_utf8(place(name))):
                raise InputError(f"the name of {spelt} is not UTF-8: rename it, and run it again")
            self.paths[place(name)] = Path(name)
        return place(text)

    def _add_named(self, text: str, sha: str) -> bool:
        if sha in self.places.get(text, ()):
            return True
        name = re.split(f"(?:{private.FOLDER.pattern}|>)/", text)[-1]
        if private.VARIABLE.search(name):
            return False
        name = os.fsdecode(
            re.sub(rb"\\x([89a-f].)", lambda h: bytes.fromhex(h[1].decode()), name.encode())
        )
        for folder in self._folders():
            path = os.path.normpath(folder / name)
            if os.path.exists(path) or next(glob.iglob(path, recursive=True), None):  # noqa: PTH110, PTH207
                named = named_by("", path).get("")
                if named and named.sha == sha:
                    self.places.setdefault(text, {})[sha] = self.add(path, [*named.stamps])
                    return True
        return False

    def _add_package(self, files: dict[str, str]) -> None:
        if digest(files) in self.roots:
            return
        for folders in (self._folders(), map(Path.absolute, map(Path, sys.path))):
            for root in folders:
                if all((root / n).is_file() and file_digest(root / n) == files[n] for n in files):
                    self.roots[digest(files)] = place = self._place(root)
                    self.paths |= {str(Path(place, name)): root / name for name in files}
                    return
        raise _lost(", ".join(files))

    def _add_config(self, group: str, name: str) -> None:
        """The user's YAML, for a reader to run. A replay uses each run's own config."""
        file = f"{group}/{name}.yaml"
        if name not in catalogue.choices(group) and not any(c.endswith(file) for c in self.configs):
            for folder in self._folders():
                if os.path.isfile(folder / file):  # noqa: PTH113
                    text = private.public_text((folder / file).read_text("utf-8", "replace"))
                    self.configs[str(Path(self._place(folder), file))] = text.encode()
                    return


def _lost(what: str) -> InputError:
    return InputError(
        f"cannot find {what} as it was when the runs were made. If it lies outside this folder, "
        "add --from FOLDER. If it has changed, make the runs again and add --latest"
    )


def _require_public(files: dict[str, bytes], variables: Sequence[str]) -> None:
    values = {os.environ.get(name, ""): name for name in variables} | private.likely_secrets()
    secrets = {text: name for text, name in values.items() if len(text) >= 8 and text[0] != "/"}
    for path, content in files.items():
        for name in (name for text, name in secrets.items() if os.fsencode(text) in content):
            raise InputError(
                f"{path} holds the value of {name}: take it out or, if it is no secret, "
                f"unset {name}"
            )
        if len(Path.home().parts) > 1 and bytes(Path.home()) + b"/" in content:
            message = f"{path} holds the path of your home folder, and is packed as it is"
            warnings.warn(message, BenchWarning, stacklevel=2)
