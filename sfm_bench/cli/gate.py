"""`sfm-bench gate`, `compare` and `init`: the commands that guard against regressions."""

import math
import shlex
import shutil
import sys
from argparse import Namespace
from dataclasses import replace

from sfm_bench import checks
from sfm_bench.gate.baseline import load_side
from sfm_bench.gate.revisions.sequential import GateLimits
from sfm_bench.gate.revisions.sweep import gate
from sfm_bench.gate.verdict.compare import TIME_MARGIN, Comparison, compare
from sfm_bench.gate.verdict.text import to_markdown, to_terminal
from sfm_bench.git import WORKING_TREE


def gate_command(arguments: Namespace) -> int:
    new, overrides = arguments.new or WORKING_TREE, arguments.overrides
    if "=" in new:
        new, overrides = WORKING_TREE, [new, *overrides]
    limits = GateLimits(time_margin=_time_margin(arguments, GateLimits.time_margin))
    if arguments.max_seeds is not None:
        limits = replace(limits, seeds=checks.whole("--max-seeds", arguments.max_seeds))
    if arguments.max_seconds is not None:
        limits = replace(limits, seconds=checks.positive("--max-seconds", arguments.max_seconds))
    try:
        comparison = gate(arguments.base, new, overrides, arguments.config_dir, limits, _tell)
    except KeyboardInterrupt:
        _tell("\ninterrupted: there is no verdict")
        return 130
    return _show(comparison, arguments)


def _tell(line: str) -> None:
    print("".join(c if c.isprintable() or c == "\n" else " " for c in line), file=sys.stderr)


def compare_command(arguments: Namespace) -> int:
    margin = _time_margin(arguments, TIME_MARGIN)
    comparison = compare(load_side(arguments.base), load_side(arguments.new), time_margin=margin)
    return _show(comparison, arguments)


def _time_margin(arguments: Namespace, default: float) -> float:
    margin = default if arguments.time_margin is None else arguments.time_margin
    return math.inf if margin == math.inf else checks.real("--time-margin", margin, 1)


def _show(comparison: Comparison, arguments: Namespace) -> int:
    """Print a comparison, and return its exit code."""
    if arguments.markdown:
        print(to_markdown(comparison))
    elif sys.stdout.isatty():
        print(to_terminal(comparison, shutil.get_terminal_size().columns))
    else:
        print(to_terminal(comparison))
    return int(not comparison.cleared if arguments.fail_undecided else comparison.regressed)


def init_command(arguments: Namespace) -> int:
    from sfm_bench.starter.project import GATED, start

    folder = arguments.folder.expanduser()
    started = start(folder)
    for name in started.written:
        print(f"wrote {folder / name}")
    for name in started.kept:
        print(f"kept your {folder / name}")
    for note in started.notes:
        print(f"note: {note}")
    print(f"\nCommit these files in {shlex.quote(str(folder))}, edit conf/mine.py, and then:")
    print(f"  sfm-bench gate HEAD . {GATED}")
    return 0
