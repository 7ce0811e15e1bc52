"""`sfm-bench solve`."""

import math
import sys
from argparse import Namespace
from pathlib import Path

from sfm_bench.errors import InputError
from sfm_bench.report.export import mask_path, write_solution
from sfm_bench.store.outputs import require_free
from sfm_bench.sweeps.solve import Solution, plan_solve, reads, solve

_LISTED = 20


def solve_command(arguments: Namespace) -> int:
    job = plan_solve(arguments.overrides, arguments.config_dir)
    out: Path | None = arguments.out and arguments.out.expanduser()
    if out and out.is_dir():
        raise InputError(f"{out} is a folder: --out takes a file, as in {out / 'answer.csv'}")
    if out and out.suffix.lower() not in (".csv", ".txt", ".png", ""):
        raise InputError(f"solve writes CSV, or a mask as PNG: use --out {out.with_suffix('.csv')}")
    if out and (reads(job, out) or reads(job, mask_path(out))):
        raise InputError(f"--out {out} would overwrite the problem's own file: choose another name")
    if out:
        require_free(out.parent, [out.name, mask_path(out).name])
    solution = solve(job)
    optimum = solution.optimum
    if optimum.lower == -math.inf:
        print(f"error: no minimum was found: {optimum.how}", file=sys.stderr)
        return 1
    _print(solution)
    if out:
        print("wrote", *write_solution(solution.table, out))
    return int(not optimum.certified)


def _print(solution: Solution) -> None:
    optimum, table, problem = solution.optimum, solution.table, solution.problem
    value = optimum.upper
    shown = (
        f"{value:.0f}"
        if value.is_integer()
        else f"{value:.6f}"
        if abs(value) >= 1
        else f"{value:.7g}"
    )
    if optimum.certified:
        print(f"minimum: {shown}\ncertified by {optimum.how}")
    else:
        print(f"best value found: {shown}\nnot certified: {optimum.how}")
    chosen = table["element"][table["selected"]]
    listed = ": " + ", ".join(map(str, chosen)) if 0 < len(chosen) <= _LISTED else ""
    print(f"selected {len(chosen):,} of {len(table):,} elements{listed}")
    if listed and "id" in table:
        print("their names:", ", ".join(table["id"][table["selected"]]))
    if problem.accuracy is not None:
        print(f"accuracy on the unlabelled points: {problem.accuracy(optimum.set):.3f}")
    size, width = solution.job.settings.problem.options.get("size"), problem.elements.width
    if width and size == max(width, len(table) // width):
        print(
            f"these are the pixels of the image at {width} by {len(table) // width}; "
            "problem.size=null keeps every pixel of a larger one"
        )
