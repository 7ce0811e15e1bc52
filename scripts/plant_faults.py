"""Plant faults as commits in a scratch clone, and see whether `asv continuous` catches each.

    python scripts/plant_faults.py [--scratch DIR] [NAME ...]

Each fault is one commit on top of this checkout's HEAD, and is tried on the benchmarks that it
concerns. The last commit changes only a comment and is tried on the whole suite: asv must pass
it, and every value of quality must be exactly what it was. Exits with 1 if any of that fails.
"""

import argparse
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from sfm_bench.report.history_data import SERIES, load_history

CHECKOUT = Path(__file__).resolve().parents[1]
ASV = (sys.executable, "-m", "asv")


class Change(NamedTuple):
    subject: str
    file: str
    pattern: str  # a regular expression; its first match is replaced
    replacement: str
    bench: str = ""  # the cases that must get worse; none for a harmless change


CHANGES = {
    "queries": Change(
        "Ask for every slope twice",
        "sfm_bench/solvers/estimators.py",
        r"^ +slopes = self\._oracle\.slopes\(.*\n",
        r"\g<0>\g<0>",
        r"Offline.track_queries\('zo_forward', '(clustering|graph_cut)'",
    ),
    "step": Change(
        "Take far smaller steps",
        "conf/solver/zo_forward.yaml",
        r"^step: \S+",
        "step: 1.0e-4",
        r"Offline.track_gap\('zo_forward', '(clustering|graph_cut)'",
    ),
    "online": Change(
        "Draw one direction a round",
        "conf/solver/online_zo.yaml",
        r"^samples: \S+",
        "samples: 1",
        r"Online.track_\w+_regret\('online_zo', '(drifting_cut|switching)'",
    ),
    "kernel": Change(
        "Factor the kernel three times in leading_logdets",
        "sfm_bench/functions/cholesky.py",
        r"^    (_gather\(matrix, orders\[0\], factor\))\n    (_factor\(factor\))\n",
        r"    for _ in range(3):\n        \1\n        \2\n",
        r"Chain.track_seconds\('(clustering|logdet)', (200|800)",
    ),
    "comment": Change(
        "Add a comment",
        "sfm_bench/functions/cholesky.py",
        r"^@kernel",
        r"# Only a comment.\n@kernel",
    ),
}


def _git(clone: Path, *words: str) -> str:
    identity = ("-c", "user.name=plant_faults", "-c", "user.email=", "-c", "commit.gpgsign=false")
    return subprocess.check_output(["git", *identity, *words], cwd=clone, text=True).strip()


def _plant(clone: Path, base: str, name: str) -> str:
    change = CHANGES[name]
    _git(clone, "checkout", "--quiet", "-B", f"planted-{name}", base)
    path = clone / change.file
    text, count = re.subn(
        change.pattern, change.replacement, path.read_text("utf-8"), count=1, flags=re.MULTILINE
    )
    if not count:
        sys.exit(f"error: {change.file} has nothing like {change.pattern}: update this script")
    path.write_text(text, "utf-8")
    _git(clone, "commit", "--quiet", "--all", "--message", change.subject)
    return _git(clone, "rev-parse", "HEAD")


def _try(clone: Path, base: str, commit: str, name: str) -> bool:
    """Print asv's verdict, and return whether it is the right one."""
    bench = CHANGES[name].bench
    command = [*ASV, "continuous", "--show-stderr", *(["--bench", bench] if bench else [])]
    done = subprocess.run([*command, base, commit], cwd=clone, capture_output=True, text=True)
    moved = re.findall(r"^\| [-+!] .*", done.stdout, flags=re.MULTILINE)
    print(f"{name}: {CHANGES[name].subject}: asv exits with {done.returncode}", *moved, sep="\n")
    if done.returncode not in (0, 1) or "SIGNIFICANTLY" not in done.stdout:
        print(done.stdout, done.stderr)
        return False
    if bench:
        return done.returncode == 1 and any(line.startswith("| +") for line in moved)
    return _quality_is_equal(clone, base, commit) and not moved


def _quality_is_equal(clone: Path, base: str, commit: str) -> bool:
    history = load_history(clone / ".asv" / "results")
    quality = history[
        history["benchmark"].str.startswith("quality") & (history["unit"] != "seconds")
    ]
    values = quality.pivot(index=SERIES, columns="commit", values="value")
    equal = values[base] == values[commit]
    print(f"{equal.sum()} of {len(equal)} values of quality are exactly equal")
    return bool(len(equal) and equal.all())


def _run(clone: Path, names: list[str]) -> bool:
    base = _git(CHECKOUT, "rev-parse", "HEAD")
    if not clone.exists():
        _git(CHECKOUT, "clone", "--quiet", "--no-checkout", ".", str(clone))
        (clone / ".git" / "planted").touch()
    elif not (clone / ".git" / "planted").exists():
        sys.exit(f"error: {clone} exists, and this script did not make it")
    _git(clone, "fetch", "--quiet", str(CHECKOUT), "HEAD")
    _git(clone, "checkout", "--quiet", "--force", "-B", "main", base)
    commits = {name: _plant(clone, base, name) for name in names}
    _git(clone, "checkout", "--quiet", "main")
    subprocess.run([*ASV, "machine", "--yes"], cwd=clone, capture_output=True, check=True)
    wrong = [name for name, commit in commits.items() if not _try(clone, base, commit, name)]
    print(f"wrong verdicts: {', '.join(wrong)}" if wrong else "every verdict is right")
    return not wrong


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(CHANGES)}")
    parser.add_argument("--scratch", type=Path, metavar="DIR", help="keep the clone here")
    arguments = parser.parse_args()
    for name in set(arguments.names) - set(CHANGES):
        parser.error(f"there is no change {name}: the choices are {', '.join(CHANGES)}")
    with tempfile.TemporaryDirectory() as folder:
        clone = (arguments.scratch or Path(folder, "clone")).resolve()
        return int(not _run(clone, arguments.names or list(CHANGES)))


if __name__ == "__main__":
    sys.exit(main())
