"""`sfm-bench check`."""

from argparse import Namespace

from sfm_bench.sweeps.sweep import check


def main(arguments: Namespace) -> int:
    failures = 0
    for title, outcomes in check(arguments.overrides, arguments.config_dir):
        print(title, flush=True)
        for name, found in outcomes:
            print(f"  FAILED  {name}: {found}" if found else f"  ok      {name}", flush=True)
            failures += bool(found)
    return int(failures > 0)
