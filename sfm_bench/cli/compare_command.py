"""`sfm-bench compare`."""

import math
import shutil
import sys
from argparse import Namespace

from sfm_bench import checks
from sfm_bench.gate.baseline import load_side
from sfm_bench.gate.verdict.compare import TIME_MARGIN, Comparison, compare
from sfm_bench.gate.verdict.text import to_markdown, to_terminal


def main(arguments: Namespace) -> int:
    margin = time_margin(arguments, TIME_MARGIN)
    comparison = compare(load_side(arguments.base), load_side(arguments.new), time_margin=margin)
    return show(comparison, arguments)


def time_margin(arguments: Namespace, default: float) -> float:
    margin = default if arguments.time_margin is None else arguments.time_margin
    return math.inf if margin == math.inf else checks.real("--time-margin", margin, 1)


def show(comparison: Comparison, arguments: Namespace) -> int:
    """Print a comparison, and return its exit code."""
    if arguments.markdown:
        print(to_markdown(comparison))
    elif sys.stdout.isatty():
        print(to_terminal(comparison, shutil.get_terminal_size().columns))
    else:
        print(to_terminal(comparison))
    return int(not comparison.cleared if arguments.fail_undecided else comparison.regressed)
