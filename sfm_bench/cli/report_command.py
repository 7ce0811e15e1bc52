"""`sfm-bench report`."""

from argparse import Namespace

from sfm_bench.errors import InputError
from sfm_bench.report.build import write_report
from sfm_bench.report.history import write_history
from sfm_bench.report.history_data import load_history
from sfm_bench.runs.results import load_results


def main(arguments: Namespace) -> int:
    stores, out = arguments.stores, arguments.out
    if not (stores or arguments.asv):
        raise InputError("give a store to report on, or asv's results with --asv")
    results = load_results(*stores)
    if stores and results.runs.empty:
        raise InputError(f"there are no runs in {', '.join(stores)}")
    history = ""
    if arguments.asv:
        page = write_history(load_history(arguments.asv), out / "history" if stores else out)
        history = page.relative_to(out).as_posix()
        print(f"wrote {page}")
    if stores:
        print(f"wrote {write_report(results, out, latest=arguments.latest, history=history)}")
    return 0
