"""`sfm-bench report`."""

from argparse import Namespace

from sfm_bench.api.reports import load_for_report
from sfm_bench.errors import InputError
from sfm_bench.report.build import write_report


def main(arguments: Namespace) -> int:
    stores, out, history = arguments.stores, arguments.out, ""
    has_runs = bool(stores or arguments.suite)
    if not has_runs and (arguments.reference or not arguments.asv):
        raise InputError(
            "give a store to report on, a suite's shipped results with --suite NAME, or asv's "
            "results with --asv"
        )
    labels = dict(map(_label, arguments.label))
    results = load_for_report(stores, arguments.suite) if has_runs else None
    if arguments.asv:
        from sfm_bench.report.history.page import write_history
        from sfm_bench.report.history.results import load_history

        folder = out / "history" if has_runs else out
        page = write_history(load_history(arguments.asv), folder, page_only=arguments.page_only)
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
            solvers=_names(arguments.solvers),
            problems=_names(arguments.problems),
            labels=labels,
            highlight=_names(arguments.highlight),
            page_only=arguments.page_only,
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
