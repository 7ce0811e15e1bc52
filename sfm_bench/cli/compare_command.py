"""`sfm-bench compare`."""

import math
import shutil
import sys
from argparse import Namespace

from sfm_bench import checks
from sfm_bench.gate.baseline import load_side
from sfm_bench.gate.compare import TIME_MARGIN, compare
from sfm_bench.gate.text import to_markdown, to_terminal


def main(arguments: Namespace) -> int:
    margin = TIME_MARGIN if arguments.time_margin is None else arguments.time_margin
    if margin != math.inf:
        checks.real("--time-margin", margin, 1)
    comparison = compare(load_side(arguments.base), load_side(arguments.new), time_margin=margin)
    if arguments.markdown:
        print(to_markdown(comparison))
    elif sys.stdout.isatty():
        print(to_terminal(comparison, shutil.get_terminal_size().columns))
    else:
        print(to_terminal(comparison))
    return int(comparison.regressed)
