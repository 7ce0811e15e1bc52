import ast
import re

import pytest
from support import ROOT

import sfm_bench
from sfm_bench import tracking

PACKAGE = ROOT / "sfm_bench"
BASICS = (
    "wording",
    "errors",
    "arrays",
    "git",
    "checks",
    "names",
    "memory",
    "processes",
    "plan_cache",
    "digests",
    "private",
    "compiled",
    "catalogue",
)
PARTS = (
    "readers",
    "functions",
    "oracles",
    "solvers",
    "problems",
    "scoring",
    "store",
    "runs",
    "analysis",
    "sweeps",
    "reference",
    "report",
    "gate",
    "packs",
    "tracking",
    "starter",
    "paper",
)
FRONTS = ("api", "asv_plugin", "cli", "__main__", "__init__")
ORDER = (*BASICS, *PARTS, *FRONTS)


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def test_each_part_imports_only_from_those_before_it_and_only_sweeps_knows_hydra():
    paths = list(PACKAGE.rglob("*.py"))
    assert len(paths) > 50
    for path in paths:
        part = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for name in imports(path):
            if name[0] == "sfm_bench" and len(name) > 1:
                assert ORDER.index(name[1]) <= ORDER.index(part), (path, name)
            assert name[0] != "hydra" or part == "sweeps", (path, name)
            assert name[:2] != ["hydra", "_internal"] or path.stem == "hydra_internals", path
            assert name[:2] != ["sfm_bench", "cli"] or part in ("cli", "__main__"), (path, name)


def test_the_asv_helper_is_documented():
    manual = (ROOT / "docs/reference/asv.md").read_text(encoding="utf-8")
    for name in tracking.__all__:
        assert re.search(rf"`(@|tracking\.)?{name}\b", manual), name


def test_every_public_name_exists_and_is_documented():
    manual = (ROOT / "docs/how-to/python.md").read_text(encoding="utf-8")
    for name in sfm_bench.__all__:
        assert getattr(sfm_bench, name).__name__ == name
        assert f"`{name}" in manual, name
    with pytest.raises(AttributeError):
        sfm_bench.minimise  # noqa: B018
