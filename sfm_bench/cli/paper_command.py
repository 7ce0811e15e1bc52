"""`sfm-bench paper`."""

import sys
from argparse import Namespace
from pathlib import Path

from sfm_bench.errors import InputError
from sfm_bench.paper import rerun
from sfm_bench.paper.report import write_paper


def main(arguments: Namespace) -> int:
    out: Path = arguments.out.expanduser()
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is not a folder")
    store = arguments.store.expanduser() if arguments.store else out / "store"
    names = rerun.to_run(arguments.only, arguments.redraw)
    plans = rerun.make_plans(store, arguments.quick)
    pending, total = (sum(getattr(plans[n], key) for n in names) for key in ("pending", "total"))
    if names:
        print(f"{pending} runs to make; {total - pending} of {total} in the store", flush=True)
    rerun.run_seed_by_seed([plans[name] for name in names])

    evidence = rerun.evidence(plans, store, arguments.quick)
    if troubles := rerun.troubles(evidence):
        for trouble in (*troubles, "no report was written; a full run resumes from the store"):
            print(f"error: {trouble}", file=sys.stderr)
        return 1
    counts = write_paper(evidence, out, page_only=arguments.page_only)["verdict"]
    print("; ".join(f"{verdict}: {count}" for verdict, count in counts.value_counts().items()))
    print(f"wrote {out / 'index.html'} and {out / 'claims.csv'}")
    return 0
