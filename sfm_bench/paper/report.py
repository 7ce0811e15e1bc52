"""The paper's report: an overview of the verdicts, then a chapter for each experiment."""

from pathlib import Path

import pandas as pd

from sfm_bench.paper import chapters, summaries
from sfm_bench.paper.claims import experiments, theorems
from sfm_bench.paper.claims.claim import table
from sfm_bench.paper.document import Document
from sfm_bench.paper.evidence import Evidence
from sfm_bench.report import tables
from sfm_bench.report.sections.provenance import add_provenance
from sfm_bench.report.study import Study
from sfm_bench.report.style import theme
from sfm_bench.report.wording import counted

_PAPER = (
    "“Minimisation of Submodular Functions Using Gaussian Zeroth-Order Random Oracles”, by Amir "
    "Ali Farzin, Yuen-Man Pun, Philipp Braun, Tyler Summers and Iman Shames"
)
# The claims that a chapter judges, and the chapter.
_CHAPTERS = (
    (experiments.clustering, chapters.clustering),
    (experiments.logdet, chapters.logdet),
    (experiments.approximations, chapters.approximations),
    (experiments.online, chapters.online),
    (theorems.offline, chapters.offline_theorem),
    (theorems.regret, chapters.regret),
    (theorems.moment, chapters.moment),
)


def write_paper(evidence: Evidence, out: Path) -> pd.DataFrame:
    """Write index.html, README.md and claims.csv with their files. Returns the claims."""
    verdicts = [table(judge(evidence)) for judge, _ in _CHAPTERS]
    claims = pd.concat(verdicts, ignore_index=True)
    document = Document(out, "The paper, claim by claim", f"A rerun of {_PAPER}.")
    _add_overview(document, evidence, claims)
    with theme():
        for (_, chapter), own in zip(_CHAPTERS, verdicts, strict=True):
            chapter(document, evidence, own)
    add_provenance(document.page, Study(evidence.results))
    document.write()
    (out / "claims.csv").write_bytes(tables.to_csv(claims).encode())
    return claims


def _add_overview(document: Document, evidence: Evidence, claims: pd.DataFrame) -> None:
    if any(arm.shortened for arms in evidence.experiments.values() for arm in arms):
        document.notice(
            "This is a quick run. Most experiments were cut short of the horizons described "
            "below: their rows are marked and undecided, and their figures show only the layout."
        )
    runs = evidence.results.runs
    document.section("Overview")
    document.paragraph(
        f"The command sfm-bench paper made {counted(len(runs), 'run')} on "
        f"{counted(runs['seed'].nunique(), 'paired seed')}, and scored each against a certified "
        "minimum. The verdicts follow from rules that were fixed beforehand, which docs/paper.md "
        "states. The paper's text and the notebooks that its authors published give different "
        "parameters, so both are run. The paper shows single runs as illustrations: a claim that "
        "does not hold over our seeds may well be true of the run that it shows."
    )
    document.table(
        "overview",
        summaries.overview(claims),
        "Each claim, and the settings under each verdict. The chapters and claims.csv give the "
        "measurements.",
    )
    document.paragraph(
        "“Timed per set” evaluates a determinant for each set, as the paper does, though in "
        "compiled code. “Timed on the exact chain” gets the same values from Cholesky factors that "
        "the probes share. Timed verdicts depend on the machine, here "
        f"{summaries.machine(evidence)}; the others follow from the seeds."
    )
