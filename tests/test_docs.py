"""The manual's commands and examples run, and its links lead somewhere."""

import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
import yaml
from PIL import Image
from support import ROOT, config

import sfm_bench
from scripts import manual, tutorial
from sfm_bench import catalogue
from sfm_bench.cli import gate, report
from sfm_bench.store.schema import HIT_COLUMNS, RUN_COLUMNS
from sfm_bench.sweeps.composer import Composer

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def text(page):
    return page.read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", text(page), re.DOTALL)


def commands(page):
    lines = (
        line for block in blocks(page, "sh") for line in block.replace("\\\n", "").splitlines()
    )
    return [shlex.split(line, comments=True) for line in lines if line.startswith("sfm-bench ")]


def pages(wanted):
    return pytest.mark.parametrize("page", [p for p in PAGES if wanted(p)], ids=lambda p: p.name)


def runnable(wanted):
    """scripts/tutorial.py follows the other two as they are written, the tutorial from a wheel."""
    return pages(lambda page: wanted(page) and page.name not in ("tutorial.md", "streams.md"))


@pytest.mark.slow
def test_a_folder_of_frames_gets_a_rank_as_the_page_shows(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")
    assert tutorial.follow(text(ROOT / "docs/how-to/streams.md"), tmp_path) == []
    assert set(sfm_bench.load_runs(tmp_path / "video/results").iterations) == {120}
    assert (tmp_path / "video/report/tables/online-ranks.tex").exists()


@pytest.mark.slow
@pytest.mark.skipif(Path(sys.prefix) != ROOT / ".venv", reason="it needs `make install`")
def test_the_readme_runs_as_it_is_written_and_prints_what_it_shows(tmp_path, monkeypatch):
    """pip installs from this repository into a folder of the test's, without dependencies."""
    pip = {"PIP_TARGET": tmp_path / "installed", "PIP_NO_DEPS": 1, "PIP_NO_BUILD_ISOLATION": 0}
    for name, value in (pip | {"HOME": tmp_path, "URL": ROOT.as_uri()}).items():
        monkeypatch.setenv(name, str(value))
    assert tutorial.follow(text(ROOT / "README.md"), ROOT) == []
    assert (tmp_path / "installed/sfm_bench/conf/config.yaml").exists()


@pytest.mark.slow
@runnable(lambda page: commands(page) and page.name != "README.md")
def test_commands_run(page, cli, tmp_path, monkeypatch):
    """Each on one short seed, an experiment with one solver; three have tests of their own."""
    formats = ROOT / "docs/reference/file-formats.md"
    (tmp_path / "points.csv").write_text(blocks(formats, "csv")[0])
    (tmp_path / "network.max.gz").write_text(blocks(formats, "text")[0])
    Image.fromarray(np.arange(192, dtype=np.uint8).reshape(8, 8, 3)).save(tmp_path / "photo.jpg")
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    for module, command in ((gate, "gate"), (gate, "init"), (report, "paper")):
        monkeypatch.setattr(module, f"{command}_command", lambda arguments: 0)
    for _, command, *words in commands(page):
        if command == "run" and "--cfg" not in words:
            words += ["seeds=1", "budget.iterations=5", "hydra/launcher=basic"]
            if any(word.startswith("experiment=") for word in words):
                words += ["solver=subgradient"]
        code, printed = cli(command, *words)
        assert code == 0, (words, printed)


@runnable(lambda page: blocks(page, "python"))
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks(page, "python"):
        exec(block, names)
    assert names.get("sfm_bench") is sfm_bench or "tracking" in names
    if page.name == "extending.md":
        rng = np.random.default_rng(0)
        assert sfm_bench.minimize(names["shared_cost"](rng, n=30), 30).stop == "converged"
        assert names["moving_prizes"](rng, 10, n=4).function(0.5).n == 4


def test_the_example_experiment_sweeps_three_jobs(tmp_path):
    (tmp_path / "experiment").mkdir()
    (tmp_path / "experiment" / "mine.yaml").write_text(
        blocks(ROOT / "docs/how-to/sweeps.md", "yaml")[0]
    )
    assert len(Composer(tmp_path).expand(["experiment=mine"])) == 3


def test_the_manual_stays_short():
    words = sum(len(text(page).split()) for page in (ROOT / "docs").rglob("*.md"))
    assert words <= 36_800, "cut what is said twice, or what --help or a message already says"


def test_make_targets_exist():
    targets = {
        target
        for page in PAGES
        for code in (*blocks(page, "sh"), *re.findall(r"`([^`\n]+)`", text(page)))
        for target in re.findall(r"^make ([\w-]+)", code, re.M)
    }
    assert {"demo", "test"} <= targets
    subprocess.run(["make", "--dry-run", *targets], cwd=ROOT, check=True, capture_output=True)


@pages(lambda page: "](" in text(page))
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(path), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_every_column_solver_key_and_choice_is_documented():
    for name in {*RUN_COLUMNS, *HIT_COLUMNS}:
        assert f"`{name}`" in text(ROOT / "docs/reference/store.md"), name
    keys = {key for name in catalogue.choices("solver") for key in config("solver", name)}
    names = {name for group in catalogue.GROUPS for name in catalogue.choices(group)}
    site = "".join(manual.expanded(text(page)) for page in PAGES)
    for name in keys - {"_target_"} | names:
        assert re.search(f"`{name}[`:]", site), name
    assert "| `samples: 5` |" in site.partition("### `zo_forward`")[2].partition("###")[0]


def test_the_reference_gives_each_key_its_true_default_and_a_meaning():
    files = [path for group in catalogue.GROUPS[:3] for path in catalogue.choices(group).values()]
    for path in [ROOT / "conf/config.yaml", *files]:
        true = yaml.safe_load(text(path))
        true |= {f"budget.{key}": value for key, value in true.get("budget", {}).items()}
        found = manual.keys(path)
        assert {key.name for key in found} == set(true) - {"_target_", "defaults", "hydra"}
        for name, default, comment in found:
            assert comment, (path, name)
            assert name == "budget" or yaml.safe_load(default) == true[name], (path, name)


def test_the_citation_file_has_the_projects_version():
    project = tomllib.loads(text(ROOT / "pyproject.toml"))["project"]
    assert yaml.safe_load(text(ROOT / "CITATION.cff"))["version"] == project["version"]


def test_the_reference_explains_every_option_and_tells_streams_from_functions():
    options = [part for part in manual.PARTS["commands"]() if "\n: " in part]
    assert "`--width column|page`" in "".join(options)
    assert not [option for option in options if option.endswith(": ")]
    streams = "".join(manual.PARTS["streams"]())
    assert "### `switching`" in streams and "### `logdet`" not in streams
