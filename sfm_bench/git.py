"""Calling git, and the questions about a repository that several parts ask."""

import os
import subprocess
from pathlib import Path

from sfm_bench.errors import InputError

WORKING_TREE = "."  # the revision that stands for the files on disk
# A hook exports these, and they would lead every call of git back to the hook's repository.
_HOOK_VARIABLES = ("GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_PREFIX")


class GitError(InputError):
    """git is not installed, or a command failed."""


def git(folder: Path, *words: str | Path, index: Path | None = None, stdin: str = "") -> str:
    """What a command prints in a folder. `index` is used in place of the repository's own."""
    environment = {key: value for key, value in os.environ.items() if key not in _HOOK_VARIABLES}
    if index:
        environment["GIT_INDEX_FILE"] = str(index)
    command = ["git", "--no-optional-locks", "-C", str(folder), *map(str, words)]
    try:
        done = subprocess.run(
            command, env=environment, input=os.fsencode(stdin), capture_output=True, check=False
        )
    except OSError as error:
        raise GitError(f"git cannot be started ({error.strerror}): is it installed?") from error
    if done.returncode:
        raise GitError(f"git failed in {folder}: {os.fsdecode(done.stderr).strip()}")
    return os.fsdecode(done.stdout).removesuffix("\n")


def git_or_nothing(folder: Path, *words: str | Path, stdin: str = "") -> str:
    """What a command prints, or the empty string if it fails."""
    try:
        return git(folder, *words, stdin=stdin)
    except GitError:
        return ""


def repository_of(folder: Path) -> Path:
    """The top of the working tree that holds a folder."""
    try:
        return Path(git(folder, "rev-parse", "--show-toplevel")).resolve()
    except GitError as error:
        raise GitError(f"{folder} is not in a git repository that can be read ({error})") from error


def commit_of(repository: Path, revision: str) -> str:
    """A revision's full hash, or WORKING_TREE."""
    if revision == WORKING_TREE:
        return revision
    try:
        found = git(repository, "rev-parse", "--verify", "--end-of-options", revision)
        return git(repository, "rev-parse", "--verify", f"{found}^{{commit}}")
    except GitError as error:
        hint = "; the clone is shallow, so try git fetch --unshallow"
        message = f"{revision} is not a commit of {repository}"
        raise GitError(message + hint if is_shallow(repository) else message) from error


def is_shallow(repository: Path) -> bool:
    return git_or_nothing(repository, "rev-parse", "--is-shallow-repository") == "true"
