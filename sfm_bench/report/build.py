"""The report of a store: which sections it has, in which order."""

import gc
import json
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from sfm_bench import checks
from sfm_bench.analysis.variants import SIDES, shipped
from sfm_bench.errors import InputError
from sfm_bench.report.citations import add_citations
from sfm_bench.report.notices import notices
from sfm_bench.report.page.document import Page
from sfm_bench.report.plots.style import WIDTHS
from sfm_bench.report.sections.answer import add_answer
from sfm_bench.report.sections.convergence import add_convergence
from sfm_bench.report.sections.costs import add_budgets, add_costs, add_proofs
from sfm_bench.report.sections.explorer import add_descriptions, add_explorer
from sfm_bench.report.sections.growth import add_regret_growth, add_size_growth
from sfm_bench.report.sections.moments import add_moments
from sfm_bench.report.sections.pictures import add_pictures
from sfm_bench.report.sections.profiles import add_profiles
from sfm_bench.report.sections.provenance import add_failures, add_provenance
from sfm_bench.report.sections.query_price import add_query_price
from sfm_bench.report.sections.ranking import add_rankings
from sfm_bench.report.sections.regret import add_regret
from sfm_bench.report.sections.savings import add_savings
from sfm_bench.report.sections.sweeps import add_sweeps
from sfm_bench.report.sections.times import add_time_answer, add_time_rankings
from sfm_bench.report.study import Study
from sfm_bench.store.outputs import require_free
from sfm_bench.store.results import Results
from sfm_bench.wording import counted, listed

# Each adds nothing if the runs hold nothing for it.
_SECTIONS = (
    add_explorer,
    add_descriptions,
    add_rankings,
    add_query_price,
    add_budgets,
    add_proofs,
    add_convergence,
    add_profiles,
    add_costs,
    add_size_growth,
    add_regret,
    add_regret_growth,
    add_moments,
    add_sweeps,
    add_pictures,
    add_failures,
    add_provenance,
    add_citations,
)
_TIME_SECTIONS = (
    add_descriptions,
    add_time_rankings,
    add_query_price,
    add_savings,
    add_convergence,
    add_failures,
    add_provenance,
    add_citations,
)


def write_report(
    results: Results,
    out: Path,
    *,
    latest: bool = False,
    history: str = "",
    solvers: Collection[str] | None = None,
    problems: Collection[str] | None = None,
    labels: Mapping[str, str] | None = None,
    width: str = "page",
    reference: bool = False,
    against: Collection[str | Path] = (),
    highlight: Collection[str] | None = None,
    page_only: bool = False,
    cost: str | None = None,
    query_seconds: float = 0.0,
) -> Path:
    """Write `out`/index.html with its figures and tables, and return its path.

    `history` is the relative path of a history page to link to. `reference` adds the shipped
    results of the suite that was run, and `against` those of packs. `Study` and `Page` explain the
    rest. Runs at another price get a page of their own, in a folder with that price's name. The
    `cost` is seconds by default where a query has a price, or the runs are a timed suite's.
    """
    require_free(out, ["index.html"])
    checks.choice("width", width, WIDTHS)
    query_seconds = checks.real("--query-seconds", query_seconds, 0)
    timed = query_seconds or (shipped(results.runs) & results.runs["take_turns"]).any()
    cost = checks.choice(
        "cost", cost or ("seconds" if timed else "queries"), ("queries", "seconds")
    )
    if query_seconds and cost != "seconds":
        raise InputError("--query-seconds is for a ranking by time: use --cost seconds")
    if reference or against:
        from sfm_bench.reference import load_packs, with_reference  # they load compiled functions

        results = with_reference(results, load_packs(against), reference)
    at_price = partial(
        Study,
        results,
        latest=latest,
        solvers=solvers,
        problems=problems,
        labels=labels,
        highlight=highlight,
        cost=cost,
        query_seconds=query_seconds,
    )
    study = at_price()
    links = {"History": history} if history else {}
    for price in study.other_prices:
        links[f"Costs in {price}"] = f"{price}/index.html"
        back = {f"Costs in {study.unit}": "../index.html"}
        _write_page(at_price(price=price), out / price, width, page_only, back)
    return _write_page(study, out, width, page_only, links)


def _write_page(
    study: Study, out: Path, width: str, page_only: bool, links: Mapping[str, str]
) -> Path:
    runs = study.runs
    subtitle = (
        f"{counted(len(runs), 'run')} of {counted(runs['solver_label'].nunique(), 'solver')} "
        f"on {counted(runs['problem_label'].nunique(), 'problem')}"
    )
    if study.has_reference:
        suites = [name for name in runs["suite"].dropna() if name not in study.packs]
        whose = [f"the shipped results of {listed(suites)}"] if suites else []
        subtitle += f", {'with' if study.own else 'all from'} {listed(whose + study.packs)}"
    by_time = study.cost == "seconds"
    if by_time:
        subtitle += f". The times are from {_machine(runs['machine_info'].iloc[0])}"
    page = Page(out, _title(study), subtitle, width, wide=True, page_only=page_only)
    for text, path in links.items():
        page.link(text, path)
    with _rare_collections():
        (add_time_answer if by_time else add_answer)(page, study)
        page.notices(notices(study))
        for add_section in _TIME_SECTIONS if by_time else _SECTIONS:
            add_section(page, study)
    return page.write()


def _title(study: Study) -> str:
    """Such as "The hard suite" or "spsa and zo_forward on logdet, by time"."""

    def named(side: str, labels: Iterable[str]) -> str:
        return listed((study.labels[side][label].name for label in labels), limit=3)

    runs = study.runs
    if runs.empty:
        return "No runs"
    if study.own and runs["suite"].isin(study.packs).any():
        title = f"{named('solver', study.in_order(study.own))} against {listed(study.packs)}"
    elif study.has_reference:
        suites = runs["suite"].dropna()
        title = f"{listed(suites)} suite{'s' * (suites.nunique() > 1)}"
        own = named("solver", study.in_order(study.own))
        title = f"{own} on the {title}" if own else f"The {title}"
    else:
        title = " on ".join(named(side, study.in_order(study.labels[side])) for side in SIDES[::-1])
    if study.cost == "seconds":
        title += ", by time"
    return f"{title}, in {study.unit}" if study.other_prices else title


def _machine(info: str) -> str:
    known = json.loads(info)
    if "processor" not in known:
        return "one machine"
    return f"{known['processor']} with {counted(known['cores'], 'core')}"


@contextmanager
def _rare_collections() -> Iterator[None]:
    """Figures are many small objects, over which Python's collector would pass again and again."""
    usual = gc.get_threshold()
    gc.set_threshold(100_000, *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)
