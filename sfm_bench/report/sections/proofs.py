"""What it costs to reach the optimum itself, and to prove that it is the optimum."""

from sfm_bench.analysis.standings import optimum_standings
from sfm_bench.report.page.document import Page
from sfm_bench.report.page.matrix import Matrix, add_matrix
from sfm_bench.report.sections.answer import offline_order
from sfm_bench.report.study import Study
from sfm_bench.wording import listed


def add_proofs(page: Page, study: Study) -> None:
    """A table of solvers against problems for each of the two costs."""
    if study.runs["optimum_queries"].isna().all():
        return
    page.section("Cost to prove", folded=True)
    page.paragraph(
        "A solver has reached the optimum once its answer is a minimiser. It has proved it once "
        "its own lower bound meets that value too, which tells it that it can stop. Cells are "
        "expected queries, coloured by their ratio to the fewest on that problem."
    )
    for goal, verb in (("optimum", "reach"), ("proof", "prove")):
        standings = optimum_standings(study.runs, "proof" if goal == "proof" else "optimum")
        boundless = (standings["outcome"] == "no bound").groupby(standings["solver_label"]).all()
        solvers = [solver for solver in offline_order(study) if not boundless[solver]]
        caption = f"Expected queries to {verb} the optimum."
        if boundless.any():
            caption += f" These give no lower bound: {listed(boundless.index[boundless], 20)}."
        page.subsection(f"Queries to {verb} the optimum")
        if solvers:
            matrix = Matrix(standings, solvers, "expected queries", relative=False)
            add_matrix(page, study, f"{goal} queries", matrix, caption)
        else:
            page.paragraph("No solver gave a lower bound, so none proved an optimum.")
