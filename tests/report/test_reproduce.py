"""A page says how to make it again, and what a shipped page names is there to be had."""

import html
import re
import shlex
import shutil

import pytest
from records import offline
from support import ROOT

from sfm_bench.git import git_or_nothing, is_shallow
from sfm_bench.reference import archive
from sfm_bench.reference.suites import SUITES
from sfm_bench.report import build
from sfm_bench.store.files import save
from sfm_bench.sweeps.plan import make_plan

PAGES = sorted([*ROOT.glob("reports/*/index.html"), *ROOT.glob("reports/*/README.md")])
shipped_pages = pytest.mark.parametrize("page", PAGES, ids=lambda p: f"{p.parent.name}/{p.name}")


@pytest.fixture
def reproduce_only(monkeypatch):
    monkeypatch.setattr(build, "add_answer", lambda *_: None)
    monkeypatch.setattr(build, "notices", lambda _: [])
    monkeypatch.setattr(build, "_SECTIONS", (build.add_provenance,))


def commands(page):
    blocks = re.findall("<pre><code>(sfm-bench .*?)</code>", page.read_text("utf-8"), re.S)
    return [shlex.split(html.unescape(line)) for block in blocks for line in block.split("\n\n")]


def test_a_stores_page_gives_the_command_that_draws_it_again(cli, tmp_path, reproduce_only):
    made = {"a": "sfm-bench run 'x=a b'", "b": "sfm_bench.benchmark(...)", "c": "", "d": ""}
    for solver, command in made.items():
        save(tmp_path / "STORE", offline(solver, 0, 50, command=command))
    flags = "--solvers", "a,b,c", "--label", "a=it's <b>", "--latest", "--width", "column"
    assert cli("report", "STORE", "--out", "first", *flags)[0] == 0
    run, draw = commands(tmp_path / "first/index.html")
    assert run == ["sfm-bench", "run", "x=a b"] and cli(*draw[1:])[0] == 0
    first, again = ((tmp_path / out / "index.html").read_text("utf-8") for out in ("first", "DIR"))
    assert first == again and first.count("No command is known for 1 run") == 2


@pytest.mark.slow
def test_a_suites_page_gives_commands_that_make_each_shipped_variant(cli, tmp_path, reproduce_only):
    assert cli("report", "--suite", "noisy", "--out", "page", "--page-only")[0] == 0
    *runs, draw = commands(tmp_path / "page/index.html")
    assert draw == ["sfm-bench", "report", "--suite", "noisy", "--out", "DIR"]
    plans = [
        make_plan([w for w in words[2:] if w != "-m"], None, "", "-m" in words) for words in runs
    ]
    assert sum(plan.total for plan in plans) == len(archive.table(SUITES["noisy"], "runs"))


def missing_files(page):
    """Of its links, and of the paths from the repository's root that its text names."""
    text = re.sub("<(script|style).*?</\\1>", "", page.read_text("utf-8"), flags=re.S)
    links = re.findall(r'(?:src="|href="|\]\()(?!#|data:|https:)([^")#]*)', text)
    named = re.findall(r"(?<![\w/])(?:docs|conf|scripts|sfm_bench|tests)/[\w/-]+\.\w+", text)
    paths = [*(page.parent / link for link in links), *(ROOT / name for name in named)]
    return sorted({path.name for path in paths if not path.exists()})


def foreign(commits):
    """Those that are not in the history of this checkout, as a commit marked dirty is not."""
    if not (ROOT / ".git").exists() or not shutil.which("git") or is_shallow(ROOT):
        pytest.skip("commits can be looked up only in a clone with its whole history")
    history = git_or_nothing(ROOT, "rev-list", "HEAD").split()
    return sorted({c for c in commits if not (c and any(known.startswith(c) for known in history))})


def commits_on(page):
    """The cells of every column that is headed "commit"."""
    for table in re.findall("<table.*?</table>", page.read_text("utf-8"), re.S):
        head, *rows = (
            re.findall(r"<t[hd]\b[^>]*>(.*?)</t[hd]>", r) for r in table.split("<tr")[1:]
        )
        yield from (row[head.index("commit")] for row in rows if "commit" in head)


@shipped_pages
def test_every_file_and_commit_that_a_shipped_page_names_exists(page):
    assert missing_files(page) == []
    if page.suffix == ".html":
        commits = set(commits_on(page))
        assert commits and foreign(commits) == []


def test_a_file_that_is_gone_and_a_commit_from_elsewhere_are_noticed(tmp_path):
    head = git_or_nothing(ROOT, "rev-parse", "--short=12", "HEAD")
    rows = "".join(f"<tr><td>1</td><td>{c}</td></tr>" for c in (head, f"{head}-dirty", "f" * 12))
    (page := tmp_path / "index.html").write_text(
        f'<img src="lost.svg"> docs/gone.md docs/index.md <a href="index.html"></a>'
        f"<table><tr><th>runs</th><th>commit</th></tr>{rows}</table>"
    )
    assert missing_files(page) == ["gone.md", "lost.svg"]
    assert set(foreign(commits_on(page))) == {f"{head}-dirty", "f" * 12}
