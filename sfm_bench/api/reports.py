"""Reports, scores and flat tables of stored runs."""

from collections.abc import Collection, Mapping
from pathlib import Path

import pandas as pd

from sfm_bench.analysis.score import scores
from sfm_bench.errors import InputError
from sfm_bench.report.export import write_tables
from sfm_bench.store.results import Results, StorePath, load_results


def write_report(
    *stores: StorePath,
    out: StorePath,
    solvers: Collection[str] | None = None,
    problems: Collection[str] | None = None,
    labels: Mapping[str, str] | None = None,
    width: str = "page",
    reference: bool = False,
    against: Collection[str | Path] = (),
    suite: str | None = None,
    latest: bool = False,
    highlight: Collection[str] | None = None,
    cost: str | None = None,
    query_seconds: float = 0.0,
) -> Path:
    """`sfm-bench report` from Python. Returns the path of the page.

    `solvers` and `problems` choose by name or by whole label, and `labels` gives either another
    name. `width` is "page" or "column". `reference` adds the shipped results of the suite that the
    stores ran, `against` adds those of packs, and `suite` draws a suite's shipped results in place
    of any store. `highlight` names the solvers that figures colour; the rest are grey.
    `cost="seconds"` ranks by time, to which each true query adds `query_seconds`.

    >>> page = write_report("results", out="report", labels={"iwata": "Iwata"}, width="column")
    >>> (page.parent / "figures" / "convergence-iwata.pdf").exists()
    True
    """
    from sfm_bench.report import build

    return build.write_report(
        load_for_report(stores, suite),
        Path(out).expanduser(),
        solvers=solvers,
        problems=problems,
        labels=labels,
        width=width,
        reference=reference and not suite,
        against=against,
        latest=latest,
        highlight=highlight,
        cost=cost,
        query_seconds=query_seconds,
    )


def load_scores(*stores: StorePath) -> pd.DataFrame:
    """A row per solver, the best first, with its `score` from 0 to 1 across problems.

    `low` and `high` are the ends of its 95% interval, and `rank` is its place among those of its
    `price`. `problems`, `runs` and `targets_met` are counts, and `gap_left` orders the solvers that
    met no target. Each of its settings has a column, such as `solver.step`, which is NaN if it
    differs among problems.

    The `online` solvers follow the others, class by class, and are ranked within their
    `cost_class`. `most_values` is the most that one was told in a round, and `excess` its median
    excess loss as a share of a coin's.

    >>> load_scores("results")[["solver_label", "problems"]].values.tolist()
    [['min_norm_point', 1]]
    """
    return scores(_load(stores))


def export_tables(
    *stores: StorePath, out: StorePath, format: str = "parquet", solutions: bool = False
) -> list[Path]:
    """`sfm-bench export` from Python: runs, traces and hits as one "parquet" or "csv" file each.

    With `solutions`, a fourth has a row for each run and element. Returns the files' paths.

    >>> [path.name for path in export_tables("results", out="tables", format="csv")]
    ['runs.csv', 'traces.csv', 'hits.csv']
    """
    folder = Path(out).expanduser()
    results = _load(stores)
    for store in stores:
        if format == "parquet" and folder.resolve().is_relative_to(Path(store).resolve()):
            raise InputError(
                f"{folder} is inside the store, where every Parquet file must be a run"
            )
    return write_tables(results, folder, format, solutions)


def load_for_report(stores: Collection[StorePath], suite: str | None) -> Results:
    """The stores' runs, or else a suite's shipped ones."""
    if suite is None:
        return _load(stores)
    if stores:
        raise InputError("a suite is drawn alone: to add it to a store's runs, use reference")
    from sfm_bench.reference import load_reference  # it loads the compiled functions

    return load_reference(suite)


def _load(stores: Collection[StorePath]) -> Results:
    if not stores:
        raise InputError("name at least one store")
    results = load_results(*stores)
    if results.runs.empty:
        raise InputError(f"there are no runs in {', '.join(map(str, stores))}")
    return results
