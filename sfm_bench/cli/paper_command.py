"""`sfm-bench paper`."""

import sys
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from sfm_bench.errors import InputError
from sfm_bench.paper import rerun
from sfm_bench.paper.report import write_paper
from sfm_bench.sweeps.sweep import results_of


def main(arguments: Namespace) -> int:
    out: Path = arguments.out.expanduser()
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is not a folder")
    plans = rerun.make_plans(out / "store", arguments.quick)
    entries = [entry for plan in plans.values() for entry in plan.entries]
    whole = replace(next(iter(plans.values())), entries=entries)
    print(f"{whole.pending} runs to make; {whole.kept}", flush=True)
    rerun.run_seed_by_seed(plans.values())

    results = results_of(whole)
    if troubles := rerun.troubles(results, whole.total):
        for trouble in (*troubles, "no report was written; the same command resumes"):
            print(f"error: {trouble}", file=sys.stderr)
        return 1
    counts = write_paper(rerun.evidence(plans, results, arguments.quick), out)["verdict"]
    print("; ".join(f"{verdict}: {count}" for verdict, count in counts.value_counts().items()))
    print(f"wrote {out / 'index.html'} and {out / 'claims.csv'}")
    return 0
