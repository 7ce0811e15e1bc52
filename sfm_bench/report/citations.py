"""BibTeX for sfm-bench, and for the published methods behind the built-in solvers."""

import re
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path

from sfm_bench.report.descriptions import built_in_names
from sfm_bench.report.page.document import Page
from sfm_bench.report.study import Study
from sfm_bench.wording import listed

_PAPER, _HAZAN, _WOLFE = ("farzin2025",), ("hazan2012",), ("wolfe1976", "fujishige2011")
# The solvers that are missing here are textbook methods, or this project's own.
SOURCES = {
    "cma_es": ("hansen2019",),
    "combinatorial": ("iwata2009",),
    "cutting_plane": ("bach2013",),
    "frank_wolfe": ("frank1956", "bach2013"),
    "min_norm_point": _WOLFE,
    "min_norm_screened": (*_WOLFE, "zhang2018"),
    "noisy_sgd": ("ito2019",),
    "online_bandit": _HAZAN,
    "online_residual": ("zhang2020",),
    "online_subgradient": _HAZAN,
    "online_zo": _PAPER,
    "online_zo_frozen": _PAPER,
    "online_zo_reversed": _PAPER,
    "sampled_subgradient": ("chakrabarty2017",),
    "spsa": ("spall1998",),
    "super_greedy": ("chekuri2022",),
    "zo_backward": _PAPER,
    "zo_central": _PAPER,
    "zo_forward": _PAPER,
}


def add_citations(page: Page, study: Study) -> None:
    """A section with the BibTeX for sfm-bench and for the built-in solvers on the page."""
    if study.runs.empty:
        return
    cited = sorted(set(built_in_names(study.runs, "solver").values()) & set(SOURCES))
    suites = []
    if study.has_reference:
        from sfm_bench.reference.suites import SUITES  # its package loads the compiled functions

        suites = [str(SUITES[name]) for name in study.runs["suite"].unique() if name in SUITES]
    page.section("Cite", folded=True)
    if cited:
        sources = "; ".join(f"{name}: {', '.join(SOURCES[name])}" for name in cited)
        page.paragraph(
            "Only cma_es runs its authors' code, so cite the other solvers as sfm-bench's "
            f"versions of their methods. The sources are {sources}."
        )
    page.code(bibtex(cited, suites))


def bibtex(solvers: Iterable[str], suites: Iterable[str] = ()) -> str:
    """The entry of sfm-bench, which names the suites, and then each solver's sources, once."""
    note = f"Version {version('sfm-bench')}"
    if names := listed(suites):
        note += f", with the shipped results of {names}"
    ours = (
        "@misc{sfm-bench,\n"
        "  author = {{The sfm-bench project}},\n"
        "  title = {{sfm-bench}: A benchmarking suite for submodular function minimisation},\n"
        f"  note = {{{note}}}\n}}"
    )
    entries = _entries()
    keys = sorted({key for name in solvers for key in SOURCES[name]})
    return "\n\n".join([ours, *(entries[key] for key in keys)])


def _entries() -> dict[str, str]:
    text = Path(__file__).with_name("references.bib").read_text(encoding="utf-8")
    return {found[1]: found[0] for found in re.finditer(r"^@\w+\{(\w+),.*?^\}", text, re.M | re.S)}
