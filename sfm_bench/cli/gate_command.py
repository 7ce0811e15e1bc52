"""`sfm-bench gate`."""

import signal
import sys
from argparse import Namespace
from dataclasses import replace

from sfm_bench import checks
from sfm_bench.cli.compare_command import show, time_margin
from sfm_bench.gate.revisions.sequential import GateLimits
from sfm_bench.gate.revisions.sweep import gate
from sfm_bench.git import WORKING_TREE


def main(arguments: Namespace) -> int:
    new, overrides = arguments.new or WORKING_TREE, arguments.overrides
    if "=" in new:
        new, overrides = WORKING_TREE, [new, *overrides]
    limits = GateLimits(time_margin=time_margin(arguments, GateLimits.time_margin))
    if arguments.max_seeds is not None:
        limits = replace(limits, seeds=checks.whole("--max-seeds", arguments.max_seeds))
    if arguments.max_seconds is not None:
        limits = replace(limits, seconds=checks.positive("--max-seconds", arguments.max_seconds))
    # A cancelled job or a closed terminal must clean up as Ctrl-C does.
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    usual = {number: signal.signal(number, signal.default_int_handler) for number in numbers}
    try:
        comparison = gate(arguments.base, new, overrides, arguments.config_dir, limits, _tell)
    except KeyboardInterrupt:
        _tell("\ninterrupted: there is no verdict")
        return 130
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)
    return show(comparison, arguments)


def _tell(line: str) -> None:
    print("".join(c if c.isprintable() or c == "\n" else " " for c in line), file=sys.stderr)
