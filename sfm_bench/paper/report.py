"""The paper's report: an overview of the verdicts, then a chapter for each experiment."""

from pathlib import Path

import pandas as pd

from sfm_bench.paper import chapters, overview, repair, summaries, theory_chapters
from sfm_bench.paper.claims import experiments, theorems
from sfm_bench.paper.claims.claim import COLUMNS, PaperClaim, table
from sfm_bench.paper.evidence import Evidence
from sfm_bench.paper.rules import COLOURS
from sfm_bench.report.citations import add_citations
from sfm_bench.report.page import tables
from sfm_bench.report.page.document import Page
from sfm_bench.report.sections.provenance import add_provenance
from sfm_bench.report.study import Study

_PAPER = (
    "“Minimisation of Submodular Functions Using Gaussian Zeroth-Order Random Oracles”, by Amir "
    "Ali Farzin, Yuen-Man Pun, Philipp Braun, Tyler Summers and Iman Shames"
)
_QUICK = (
    "This is a quick run. Most experiments were cut short of the horizons described below: their "
    "rows are marked and undecided, and their figures show only the layout."
)
# By the name of its table of verdicts: the claims that a chapter judges, and the chapter.
_CHAPTERS = {
    "clustering": (experiments.clustering, chapters.clustering),
    "logdet": (experiments.logdet, chapters.logdet),
    "approximations": (experiments.approximations, chapters.approximations),
    "online": (experiments.online, chapters.online),
    "theorem-1": (theorems.offline, theory_chapters.offline_theorem),
    "regret": (theorems.regret, theory_chapters.regret),
    "moment": (theorems.moment, theory_chapters.moment),
}


def write_paper(evidence: Evidence, out: Path, *, page_only: bool = False) -> pd.DataFrame:
    """Write index.html, README.md and claims.csv with their files. Returns the claims."""
    judged = [judge(evidence) for judge, _ in _CHAPTERS.values()]
    verdicts = [table(own) for own in judged]
    claims = pd.concat(verdicts, ignore_index=True)[COLUMNS]
    page = Page(out, "The paper, claim by claim", f"A rerun of {_PAPER}.", page_only=page_only)
    _add_overview(page, evidence, judged)
    for (_, chapter), own in zip(_CHAPTERS.values(), verdicts, strict=True):
        chapter(page, evidence, own)
    repair.chapter(page, evidence)
    study = Study(evidence.results)
    add_provenance(page, study, draws=False)
    add_citations(page, study)
    page.write(readme=True, beside={"claims.csv": tables.to_csv(claims).encode()})
    return claims


def _add_overview(page: Page, evidence: Evidence, judged: list[list[PaperClaim]]) -> None:
    if any(arm.shortened for arms in evidence.experiments.values() for arm in arms):
        page.notices([_QUICK])
    *shown, offline, regret, moment = judged
    groups = {
        "The experiments": [claim for own in shown for claim in own],
        "The offline theorem": offline,
        "The online theorems": regret + moment,
    }
    links = {
        claim.statement: overview.links(claim, chapter)
        for chapter, own in zip(_CHAPTERS, judged, strict=True)
        for claim in own
    }
    page.section("Overview")
    page.paragraph(" ".join(overview.opening(evidence, *groups.values())))
    for title, claims in groups.items():
        page.subsection(title)
        page.badges(((COLOURS[line.verdict], *line) for line in map(overview.line, claims)), links)
    page.subsection("How to read this")
    page.paragraph(
        "A badge follows from the counts beside it. A theorem does not hold if any setting that "
        "meets its assumptions contradicts it. The same goes for a claim about an experiment, "
        "unless it also holds in some setting: then it holds in part. If no setting contradicts a "
        "claim, one undecided setting leaves it undecided. A setting is uninformative if its runs "
        "could not have contradicted the claim."
    )
    page.paragraph(
        "ZO-GD is the paper's method. Its text and its authors' notebooks differ, so both are run. "
        "Where the text leaves the parameters for us to guess, its settings are not counted, and "
        "nor is one fit that goes beyond what Theorem 1 states. The chapters' tables give their "
        "verdicts too. The paper shows single runs as illustrations: a claim that does not hold "
        "over our seeds may well be true of the run that it shows. The manual states every "
        "rule, and claims.csv has every measurement."
    )
    page.paragraph(
        "A method “recovers the clusters” if it finds the exact minimiser on more than half of all "
        "seeds. Showing that takes 15 successes in 20, so an undecided method may succeed often."
    )
    page.paragraph(
        "“Timed per set” evaluates a determinant for each set, as the paper does, though in our "
        f"compiled code. Timed verdicts depend on the machine, here {summaries.machine(evidence)}; "
        "the others follow from the seeds."
    )
