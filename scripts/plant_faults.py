"""Plant faults as commits in a scratch clone, and see whether `asv continuous` catches each.

    python scripts/plant_faults.py [--scratch DIR] [--repeat N] [--bench REGEX] [NAME ...]

Each change is one commit on top of this checkout's HEAD, and is tried on the benchmarks that it
concerns. asv must flag each fault, and pass each harmless change. After a comment, every value of
quality must also be exactly what it was. Exits with 1 if any of that fails.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from sfm_bench.git import git
from sfm_bench.report.history.results import SERIES, load_history

CHECKOUT = Path(__file__).resolve().parents[1]
ASV = (sys.executable, "-m", "asv")


class Change(NamedTuple):
    subject: str
    file: str
    pattern: str  # a regular expression; its first match is replaced
    replacement: str
    bench: str  # the cases to run
    harmless: bool = False


def _slowed(method: str) -> str:
    """Code for the end of a file, after which a method takes 1.3 times its processor time."""
    return f"""
from time import process_time

def _slow(*arguments, usual={method}, **options):
    start = process_time()
    result = usual(*arguments, **options)
    end = start + 1.3 * (process_time() - start)
    while process_time() < end:
        pass
    return result

{method} = _slow
"""


ZO = r"'zo_forward', '(clustering|graph_cut)'"
DEFAULT = r"^(quality.(Solvers|Problems|Exact|Streams)|relative.(Solvers|Exact)|speed.Targets)\."
CHANGES = {
    "queries": Change(
        "Ask for every slope twice",
        "sfm_bench/solvers/first_order/estimators.py",
        r"^ +slopes = self\._oracle\.slopes\(.*\n",
        r"\g<0>\g<0>",
        rf"quality.Solvers.track_queries\({ZO}",
    ),
    "step": Change(
        "Take a constant step",
        "conf/solver/zo_forward.yaml",
        r"^step: \S+",
        "step: 0.02",
        rf"quality.Solvers.track_(curve|\w*gap)\({ZO}",
    ),
    "online": Change(
        "Draw one direction a round",
        "conf/solver/online_zo.yaml",
        r"^samples: \S+",
        "samples: 1",
        r"Streams.track_dynamic_regret\('online_zo'",
    ),
    "regret": Change(
        "Shorten the subgradient player's step",
        "conf/solver/online_subgradient.yaml",
        r"^reach: \S+",
        "reach: 0.3",
        r"Streams.track_dynamic_regret\('online_subgradient'",
    ),
    "chain": Change(
        "Slow the chain of the mutual information",
        "sfm_bench/functions/gaussian.py",
        r"\Z",
        _slowed("MutualInformation.chains"),
        r"Chain.track_relative_time\('clustering'",
    ),
    "driver": Change(
        "Slow the driver", "sfm_bench/runs/driver.py", r"\Z", _slowed("Driver.run"), "Driver"
    ),
    "draws": Change(
        "Shift every solver's draws",
        "sfm_bench/runs/execute.py",
        r'random_stream\("solver", seed, ',
        r"\g<0>1000 + ",
        r"quality.(Solvers|Problems|Streams).*'(zo_\w+|online_zo)'",
        harmless=True,
    ),
    "comment": Change(
        "Add a comment", "sfm_bench/runs/driver.py", r"\Z", "# A comment.\n", DEFAULT, True
    ),
}


def _git(clone: Path, *words: str) -> str:
    identity = ("-c", "user.name=plant_faults", "-c", "user.email=", "-c", "commit.gpgsign=false")
    return git(clone, *identity, *words)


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


def _try(clone: Path, base: str, commit: str, name: str, bench: str | None) -> bool:
    """Print asv's verdict, and return whether it is the right one."""
    bench = CHANGES[name].bench if bench is None else bench
    command = [*ASV, "continuous", "--show-stderr", *(["--bench", bench] if bench else [])]
    done = subprocess.run([*command, base, commit], cwd=clone, capture_output=True, text=True)
    moved = re.findall(r"^\| [-+!] .*", done.stdout, flags=re.MULTILINE)
    print(f"{name}: {CHANGES[name].subject}: asv exits with {done.returncode}", *moved, sep="\n")
    if done.returncode not in (0, 1) or "SIGNIFICANTLY" not in done.stdout:
        print(done.stdout, done.stderr)
        return False
    if not CHANGES[name].harmless:
        return done.returncode == 1 and any(line.startswith("| +") for line in moved)
    _print_spread(clone, base, commit)
    return not moved and (name != "comment" or _quality_is_equal(clone, base, commit))


def _ratios(clone: Path, base: str, commit: str) -> pd.Series:
    """Of each case that both commits have, by unit."""
    history = load_history(clone / ".asv" / "results")
    values = history.pivot(index=["unit", *SERIES], columns="commit", values="value")
    return (values[commit] / values[base]).mask(values[commit] == values[base], 1.0).dropna()


def _print_spread(clone: Path, base: str, commit: str) -> None:
    for unit, ratios in _ratios(clone, base, commit).groupby("unit"):
        print(f"{len(ratios)} values in {unit} moved by {ratios.min():.3f} to {ratios.max():.3f}")


def _quality_is_equal(clone: Path, base: str, commit: str) -> bool:
    ratios = _ratios(clone, base, commit).drop(
        ["seconds", "× yardstick", "× peer", "bytes"], errors="ignore"
    )
    print(f"{(ratios == 1).sum()} of {len(ratios)} values of quality are exactly equal")
    return bool((ratios == 1).all())


def _run(clone: Path, names: list[str], bench: str | None) -> bool:
    base = _git(CHECKOUT, "rev-parse", "HEAD")
    if not clone.exists():
        _git(CHECKOUT, "clone", "--quiet", "--no-checkout", ".", str(clone))
        (clone / ".git" / "planted").touch()
    elif not (clone / ".git" / "planted").exists():
        sys.exit(f"error: {clone} exists, and this script did not make it")
    _git(clone, "fetch", "--quiet", str(CHECKOUT), "HEAD")
    _git(clone, "checkout", "--quiet", "--force", "-B", "main", base)
    commits = {name: _plant(clone, base, name) for name in dict.fromkeys(names)}
    _git(clone, "checkout", "--quiet", "main")
    subprocess.run([*ASV, "machine", "--yes"], cwd=clone, capture_output=True, check=True)
    wrong = [name for name in names if not _try(clone, base, commits[name], name, bench)]
    print(f"wrong verdicts: {', '.join(wrong)}" if wrong else "every verdict is right")
    return not wrong


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(CHANGES)}")
    parser.add_argument("--scratch", type=Path, metavar="DIR", help="keep the clone here")
    parser.add_argument("--repeat", type=int, default=1, metavar="N", help="try each N times")
    parser.add_argument("--bench", metavar="REGEX", help="the cases to run, for every change")
    arguments = parser.parse_args()
    for name in set(arguments.names) - set(CHANGES):
        parser.error(f"there is no change {name}: the choices are {', '.join(CHANGES)}")
    with tempfile.TemporaryDirectory() as folder:
        clone = (arguments.scratch or Path(folder, "clone")).resolve()
        os.environ["SFM_BENCH_WIDE"] = "1"
        names = (arguments.names or list(CHANGES)) * arguments.repeat
        return int(not _run(clone, names, arguments.bench))


if __name__ == "__main__":
    sys.exit(main())
