"""Which measured commit comes before which, as git has it."""

import os
from collections.abc import Mapping, Set
from pathlib import Path

from sfm_bench.git import git_or_nothing


class Ancestry:
    """Of the repository that holds `folder`, or else of the current one.

    `dates` are those of the measured commits. If git knows none of them, they are put in a row by
    date. Otherwise one that it does not know has no ancestors.
    """

    def __init__(self, folder: Path, dates: Mapping[str, int]) -> None:
        by_date = sorted(dates, key=lambda commit: (dates[commit], commit))
        for place in (folder, Path.cwd()):
            if (log := _log(place, by_date)).keys() & dates:
                self.head = git_or_nothing(place, "rev-parse", "HEAD")
                break
        else:
            log, self.head = {}, by_date[-1]
        self.unknown = [commit for commit in by_date if commit not in log]
        self.subjects = {commit: log[commit][1] if commit in log else "" for commit in by_date}
        self._parents = {
            commit: [] if log else self.unknown[:i][-1:] for i, commit in enumerate(self.unknown)
        } | {commit: parents for commit, (parents, _) in log.items()}
        self.order = [commit for commit in self._parents if commit in dates]
        self._bits = {commit: 1 << i for i, commit in enumerate(self.order)}
        self._behind: dict[str, int] = {}  # the bits of a commit and of its ancestors
        self._nearest: dict[frozenset[str], dict[str, str]] = {}
        for commit, parents in self._parents.items():
            self._behind[commit] = self._bits.get(commit, 0)
            for parent in parents:
                self._behind[commit] |= self._behind.get(parent, 0)

    def has(self, commit: str, measured: str) -> bool:
        """Whether a measured commit is `commit` or one of its ancestors."""
        return bool(self._behind.get(commit, 0) & self._bits[measured])

    def is_parent(self, parent: str, commit: str) -> bool:
        return self._parents[commit] == [parent] and commit not in self.unknown

    def nearest(self, among: Set[str]) -> dict[str, str]:
        """Each commit's nearest ancestor among some, or "".

        A merge takes its first parent's, unless that lies behind another parent's.
        """
        if (key := frozenset(among)) not in self._nearest:
            found = self._nearest[key] = {}
            for commit, parents in self._parents.items():
                best = ""
                for other in (each if each in key else found.get(each) for each in parents):
                    if other and (not best or self.has(other, best)):
                        best = other
                found[commit] = best
        return self._nearest[key]

    def last(self, among: Set[str]) -> str:
        """The one that is nearest to HEAD, or else the newest."""
        if self.head in among:
            return self.head
        return self.nearest(among).get(self.head) or max(among, key=self.order.index)


def _log(folder: Path, commits: list[str]) -> dict[str, tuple[list[str], str]]:
    """The parents and the subject of these commits, of HEAD and of all behind, oldest first."""
    words = "log", "--date-order", "--reverse", "--format=%H %P|%s", "--ignore-missing", "--stdin"
    wanted = "\n".join([*filter(str.isalnum, commits), "HEAD"])
    text = os.fsencode(git_or_nothing(folder, *words, stdin=wanted)).decode(errors="replace")
    lines = (line.partition("|") for line in text.split("\n") if line)
    return {hashes.split()[0]: (hashes.split()[1:], subject) for hashes, _, subject in lines}
