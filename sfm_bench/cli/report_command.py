"""`sfm-bench report`."""

from argparse import Namespace

from sfm_bench.errors import InputError
from sfm_bench.report.build import write_report
from sfm_bench.runs.results import load_results


def main(arguments: Namespace) -> int:
    results = load_results(*arguments.stores)
    if results.runs.empty:
        raise InputError(f"there are no runs in {', '.join(arguments.stores)}")
    print(f"wrote {write_report(results, arguments.out, latest=arguments.latest)}")
    return 0
