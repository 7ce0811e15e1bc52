"""`sfm-bench report`, `export` and `paper`: the commands that write pages and tables."""

import sys
from argparse import Namespace
from pathlib import Path

from sfm_bench.api.reports import export_tables, load_for_report
from sfm_bench.errors import InputError
from sfm_bench.store.outputs import require_free


def report_command(arguments: Namespace) -> int:
    from sfm_bench.report.build import write_report  # `export` needs no matplotlib

    stores, out, history = arguments.stores, arguments.out, ""
    has_runs = bool(stores or arguments.suite)
    if not has_runs and (arguments.reference or not arguments.asv):
        raise InputError(
            "give a store to report on, a suite's shipped results with --suite NAME, or asv's "
            "results with --asv"
        )
    if arguments.against and not stores:
        raise InputError("--against ranks your own runs: give their store")
    require_free(out, ["index.html", *["history/index.html"] * bool(has_runs and arguments.asv)])
    labels = dict(map(_label, arguments.label))
    results = load_for_report(stores, arguments.suite) if has_runs else None
    if arguments.asv:
        from sfm_bench.report.history.page import write_history

        folder = out / "history" if has_runs else out
        page = write_history(arguments.asv, folder, page_only=arguments.page_only)
        history = page.relative_to(out).as_posix()
        print(f"wrote {page}")
    if results is not None:
        page = write_report(
            results,
            out,
            latest=arguments.latest,
            history=history,
            width=arguments.width,
            reference=arguments.reference and not arguments.suite,
            against=arguments.against,
            solvers=_names(arguments.solvers),
            problems=_names(arguments.problems),
            labels=labels,
            highlight=_names(arguments.highlight),
            page_only=arguments.page_only,
            cost=arguments.cost,
            query_seconds=arguments.query_seconds,
        )
        print(f"wrote {page}")
    return 0


def _split(text: str, mark: str) -> list[str]:
    """At each mark outside brackets, since a label may hold `(mu=0.1, step=2)`."""
    parts, depth = [""], 0
    for letter in text:
        depth += (letter in "([") - (letter in ")]" and depth > 0)
        if letter == mark and not depth:
            parts.append("")
        else:
            parts[-1] += letter
    return parts


def _names(lists: list[str] | None) -> list[str] | None:
    if lists is None:
        return None
    return [name.strip() for text in lists for name in _split(text, ",") if name.strip()]


def _label(word: str) -> tuple[str, str]:
    name, *rest = _split(word, "=")
    if not rest:
        raise InputError(f"--label takes NAME=TEXT, not {word!r}")
    return name.strip(), "=".join(rest)


def export_command(arguments: Namespace) -> int:
    options = {"format": arguments.format, "solutions": arguments.solutions}
    for path in export_tables(*arguments.stores, out=arguments.out, **options):
        print(f"wrote {path}")
    return 0


def paper_command(arguments: Namespace) -> int:
    from sfm_bench.paper import rerun
    from sfm_bench.paper.report import write_paper

    out: Path = arguments.out.expanduser()
    require_free(out, ["index.html", "README.md", "claims.csv"])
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
