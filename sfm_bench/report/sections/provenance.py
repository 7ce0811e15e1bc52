"""The record of a report's runs: which failed, and their commands, code, machines and settings."""

import json
import shlex
from collections.abc import Callable
from functools import cache

import pandas as pd

from sfm_bench.analysis.variants import VARIANT, run_settings, shipped
from sfm_bench.report.page.document import Page
from sfm_bench.report.study import Study
from sfm_bench.wording import counted, listed


def add_failures(page: Page, study: Study) -> None:
    """Tables of the failed runs, the uncertified optima and the damaged files."""
    runs = study.runs
    if runs.empty and not study.damaged:
        return
    page.section("Failures", folded=True)
    failed = runs[runs["status"] != "ok"]
    uncertified = runs[(runs["status"] == "ok") & ~runs["certified"]]
    if len(failed):
        table = _by_cause(failed, [*VARIANT, "status", "error"])
        page.table("failures", table, "Runs that failed or timed out.")
    elif len(runs):
        page.paragraph("No run failed or timed out.")
    if len(uncertified):
        table = _by_cause(uncertified, ["problem_label", "certificate"])
        page.table("uncertified", table, "Finished runs with no certified optimum, and why.")
    if study.damaged:
        table = pd.DataFrame({"skipped": study.damaged})
        page.table("damaged", table, "Files that could not be read. Their runs are missing here.")


def _by_cause(runs: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    seeds = runs.groupby(keys, sort=False)["seed"]
    table = seeds.agg(runs="size", seeds=lambda found: listed(map(str, found), limit=20))
    return table.reset_index()


def add_provenance(page: Page, study: Study, *, draws: bool = True) -> None:
    """What it takes to get the same runs again and, if `sfm-bench report` `draws` it, the page."""
    runs = study.runs
    if runs.empty:
        return
    page.section("Reproduce", folded=True)
    _add_commands(page, runs[~shipped(runs)])
    every = study.stored["suite"].dropna().unique() if "suite" in study.stored else []
    suites = [name for name in every if name not in study.packs]
    for name in suites:
        _add_suite_commands(page, name)
    if study.packs:
        page.paragraph("These commands make the packs' runs again:")
        replays = (["sfm-bench", "replay", name, "--out", f"{name}.check"] for name in study.packs)
        page.code("\n\n".join(map(shlex.join, replays)))
    if draws:
        source = ["STORE", *["--reference"] * bool(suites)]
        if suites and shipped(study.stored).all():
            source = ["--suite", suites[0]]
        flags = [*study.flags, *["--width=column"] * (page.width == "column")]
        page.paragraph(
            f"This draws the page{', where STORE holds the runs' * ('STORE' in source)}:"
        )
        page.code(shlex.join(["sfm-bench", "report", *source, *flags, "--out", "DIR"]))
    code = runs.assign(
        commit=runs["commit"].str.replace(r"(?<=^\w{12})[0-9a-f]+", "", regex=True),
        package_code=runs["package_code"].str[:8],
        code=runs["code"].str[:8],
        packages=runs["versions"].map(_pairs(" ")),
    )
    page.table(
        "versions",
        _counted(code, ["commit", "package_code", "code", "packages"]),
        "Versions. Package code is a digest of sfm-bench and its numerical libraries; code covers "
        "the user's as well.",
    )
    machines = runs.assign(details=runs["machine_info"].map(_pairs(": ")))
    page.table("machines", _counted(machines, ["machine", "details", "threads"]), "Machines.")
    files = runs[runs["inputs"] != "{}"].drop_duplicates(["problem_label", "inputs"])
    if len(files):
        table = files[["problem_label"]].assign(sha256=files["inputs"].map(_pairs(": ")))
        page.table("inputs", table, "The input files' digests.", folded=True)
    variants = runs.assign(settings=run_settings(runs)).drop_duplicates(VARIANT)
    settings = [", ".join(map("=".join, sorted(found.items()))) for found in variants["settings"]]
    table = variants[VARIANT].assign(settings=settings)
    page.table("settings", table, "Every setting of every variant.", folded=True)


def _add_commands(page: Page, runs: pd.DataFrame) -> None:
    commands = runs.sort_values("created")["command"]
    typed = commands.str.startswith("sfm-bench ")
    if typed.any():
        page.paragraph("These commands made the runs, in the order given:")
        page.code("\n\n".join(commands[typed].unique()))
    for call, count in commands[~typed].value_counts().items():
        cause = f"{call} made them, and a call is not stored" if call else "none was stored"
        page.paragraph(
            f"No command is known for {counted(count, 'run')}: {cause}. Their settings are below."
        )


def _add_suite_commands(page: Page, name: str) -> None:
    from sfm_bench.reference.suites import SUITES, entrants, sweeps  # it loads compiled functions

    if suite := SUITES.get(name):
        page.paragraph(
            f"These commands make the shipped runs of {suite}. In a clone, make reference "
            f"SUITES={name} runs them and packs the results. Their commits are below."
        )
        lines = sweeps(suite, entrants(suite))
        page.code("\n\n".join(shlex.join(["sfm-bench", "run", "-m", *words]) for words in lines))


def _pairs(separator: str) -> Callable[[str], str]:
    @cache
    def spell(text: str) -> str:
        return ", ".join(
            f"{key}{separator}{listed(map(str, value)) if isinstance(value, list) else value}"
            for key, value in json.loads(text or "{}").items()
        )

    return spell


def _counted(runs: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    table = runs.assign(day=runs["created"].str[:10]).groupby(keys)
    return table.agg(
        runs=("day", "size"), last_run=("day", "max"), solvers=("solver", listed)
    ).reset_index()
