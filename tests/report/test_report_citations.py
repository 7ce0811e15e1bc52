import html
import re

from records import offline, study

from sfm_bench import catalogue
from sfm_bench.reference.suites import SUITES
from sfm_bench.report.citations import SOURCES, add_citations, bibtex
from sfm_bench.report.page.document import Page


def cited(text):
    return re.findall(r"@\w+\{([\w-]+),", text)


def test_each_source_is_of_a_built_in_solver_and_is_given_once_and_whole():
    assert set(SOURCES) <= set(catalogue.choices("solver"))
    text = bibtex(SOURCES, ["hard-1"])
    assert cited(text) == ["sfm-bench", *sorted({key for keys in SOURCES.values() for key in keys})]
    assert "shipped results of hard-1" in text
    for entry in text.split("\n\n"):
        assert entry.count("{") == entry.count("}") and "author =" in entry and "title =" in entry


def test_a_page_cites_its_built_in_solvers_and_not_a_users_of_the_same_name(tmp_path):
    mine = {"solver": {"_target_": "mine.spsa"}}
    runs = [offline("zo_forward", 0, 50), offline("spsa", 0, 50, config=mine), offline("a", 0, 50)]
    page = Page(tmp_path, "title")
    add_citations(page, study(runs))
    assert cited(html.unescape(page.write().read_text())) == ["sfm-bench", "farzin2025"]


def test_shipped_results_are_cited_with_their_suites_version(tmp_path):
    shipped = study([offline("zo_forward", 0, 50, reference=True)])
    shipped.runs["suite"] = "hard"
    page = Page(tmp_path, "title")
    add_citations(page, shipped)
    assert f"results of hard (version {SUITES['hard'].version})" in page.write().read_text()
