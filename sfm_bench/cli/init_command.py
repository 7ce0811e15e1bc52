"""`sfm-bench init`."""

import shlex
from argparse import Namespace

from sfm_bench.starter.project import GATED, start


def main(arguments: Namespace) -> int:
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
