"""The Sphinx extension behind `make docs`: the generated reference, the contents and the reports.

A page asks for a generated part with `<!-- generated: NAME -->`, then a line for those who read it
in the repository, then `<!-- end -->`. The site shows the part in place of that line.
"""

import argparse
import inspect
import re
import shutil
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, NamedTuple

import yaml
from docutils import nodes
from pygments.lexers.special import TextLexer
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util import logging

import sfm_bench
from sfm_bench import catalogue
from sfm_bench.cli.main import _parsers
from sfm_bench.report import citations

REPORTS = Path(__file__).parents[1] / "reports"
GENERATED = re.compile(r"<!-- generated: ([\w ]+) -->.*?<!-- end -->", re.DOTALL)
_KEY = re.compile(r"^( *)(\w+): ?(.*?)(?: ?# (.*))?$", re.M)
# Users get these from a call and never import them, so they are not in `sfm_bench.__all__`.
_RETURNED = ("api.outcomes.Result", "api.outcomes.OnlineResult", "api.comparison.Benchmark")
# The members to show, where a class also has methods that only the package should call.
_MEMBERS = {
    "SetFunction": "value, chain, rounding",
    "BlackBox": "from_sets",
    "Stream": "from_frames",
    "Cut": "from_graph, nodes",
    "MutualInformation": "expand",
    "Suite": "measure, case",
    "Case": "run, function",
}
_ALL_MEMBERS = ("Result", "OnlineResult", "Benchmark", "Oracle")
_LOG = logging.getLogger(__name__)


class Key(NamedTuple):
    """A key of a config file, with its default as it is written there."""

    name: str
    default: str
    comment: str


def keys(path: Path) -> list[Key]:
    """A config's keys but Hydra's own. A comment may go on in indented lines below its key."""
    text = re.sub(r"\n +# ", " ", path.read_text(encoding="utf-8"))
    found, parent = [], ""
    for indent, name, default, comment in _KEY.findall(text):
        parent = parent if indent else name
        if parent not in ("_target_", "defaults", "hydra"):
            found.append(Key(f"{parent}.{name}" if indent else name, default, comment))
    return found


def _plain(text: str) -> str:
    """Text in which Markdown finds no markup."""
    return re.sub(r"([\\*_|<\[\]])", r"\\\1", text)


def _key_table(path: Path) -> str:
    rows = [
        f"| `{f'{key.name}: {key.default}'.strip()}` | {_plain(key.comment)} |"
        for key in keys(path)
    ]
    return "\n".join(["| key and default | meaning |", "|---|---|", *rows]) if rows else ""


def _split(path: Path) -> tuple[str, str]:
    """A config's opening comments as a paragraph, and the rest of the file."""
    lines = path.read_text(encoding="utf-8").splitlines()
    start = next(i for i, line in enumerate(lines) if not line.startswith("#"))
    first, *more = (line[2:] for line in lines[:start] if not line.startswith("# @"))
    stop = "" if first.endswith("?") else "."
    return _plain(" ".join([first + stop, *more])), "\n".join(lines[start:])


def _is_online(path: Path) -> bool:
    """Whether a config is of an online solver, or of a problem that builds a stream."""
    config = yaml.safe_load(path.read_bytes())
    if path.parent.name == "problem":
        built = inspect.signature(resolve_name(config["_target_"])).return_annotation
        return built is sfm_bench.Stream
    return bool(config.get("online"))


def _entries(group: str, online: bool = False) -> Iterator[str]:
    """A list of a group's choices, and then a section on each."""
    chosen = {n: p for n, p in catalogue.choices(group).items() if _is_online(p) == online}
    yield ", ".join(f"[`{name}`](#{name})" for name in chosen)
    for name, path in chosen.items():
        about, rest = _split(path)
        yield f"### `{name}`\n\n{about}"
        yield f"```yaml\n{rest}\n```" if group == "experiment" else _key_table(path)


def _commands() -> Iterator[str]:
    for name, parser in _parsers()[1].items():
        about = str(parser.description)
        yield f"## `{name}`\n\n{about[0].upper()}{about[1:]}."
        yield f"```text\n{parser.format_usage()}```"
        for action in parser._actions:
            if action.dest != "help" and action.help != argparse.SUPPRESS:
                yield f"`{_spelling(action)}`\n: {_plain(action.help or '')}"
        if parser.epilog:
            yield f"```text\n{parser.epilog}\n```"


def _spelling(action: argparse.Action) -> str:
    value = "|".join(action.choices) if action.choices else str(action.metavar or "")
    return f"{', '.join(action.option_strings)} {value}".strip()


def _api() -> Iterator[str]:
    from sfm_bench import tracking

    public = {f"sfm_bench.{name}": getattr(sfm_bench, name) for name in sfm_bench.__all__}
    classes = {name: thing for name, thing in public.items() if inspect.isclass(thing)}
    functions = [n for n, c in classes.items() if issubclass(c, sfm_bench.SetFunction)]
    errors = [n for n, c in classes.items() if issubclass(c, Exception)]
    sections = {
        "Functions": [name for name in public if name not in classes],
        "What they return": [f"sfm_bench.{name}" for name in _RETURNED],
        "Set functions": functions,
        "Solvers and streams": [name for name in classes if name not in functions + errors],
        "Errors": errors,
        "The helper for asv": [f"sfm_bench.tracking.{name}" for name in tracking.__all__],
    }
    for title, names in sections.items():
        yield f"## {title}"
        for name in names:
            short = name.rpartition(".")[2]
            entry = f"auto{'class' if short[0].isupper() else 'function'}:: {name}"
            if short in (*_MEMBERS, *_ALL_MEMBERS):
                entry += f"\n   :members: {_MEMBERS.get(short, '')}"
            yield f"```{{eval-rst}}\n.. {entry}\n```"


def _citations() -> Iterator[str]:
    rows = (f"| `{name}` | {', '.join(found)} |" for name, found in citations.SOURCES.items())
    yield "\n".join(["| solver | cite |", "|---|---|", *rows])
    yield f"```bibtex\n{citations.bibtex(citations.SOURCES)}\n```"


PARTS: dict[str, Callable[[], Iterator[str]]] = {
    "keys": lambda: iter([_key_table(catalogue.built_in_folder() / "config.yaml")]),
    "solvers": partial(_entries, "solver"),
    "online solvers": partial(_entries, "solver", online=True),
    "problems": partial(_entries, "problem"),
    "streams": partial(_entries, "problem", online=True),
    "extensions": partial(_entries, "extension"),
    "experiments": partial(_entries, "experiment"),
    "commands": _commands,
    "api": _api,
    "citations": _citations,
}


def expanded(page: str) -> str:
    """A page's Markdown with its generated parts."""
    return GENERATED.sub(lambda found: "\n\n".join(PARTS[found[1]]()), page)


def _contents(index: str) -> Iterator[str]:
    """The sidebar: each section of the index, with the pages that start its items."""
    for title, body in re.findall(r"^## (.*)\n((?:(?!## ).*\n)*)", index, re.M):
        pages = re.findall(r"^- \[(.*?)\]\((.*?)\.md\)", body, re.M)
        lines = "\n".join(f"{text} <{page}>" for text, page in pages)
        yield f"```{{toctree}}\n:hidden:\n:caption: {title}\n\n{lines}\n```"


def _read_page(app: Sphinx, name: str, source: list[str]) -> None:
    source[0] = expanded(source[0])
    if name == app.config.root_doc:
        source[0] += "\n" + "\n\n".join(_contents(source[0]))
    if name == "reports/README":
        for page in REPORTS.glob("*/index.html"):
            if f"]({page.parent.name}/" not in source[0]:
                _LOG.warning("reports/README.md has no link to the report %s", page.parent.name)


def _signature(*event: Any) -> tuple[str, str | None] | None:
    """A default that only stands for "not given" is shown as an ellipsis."""
    signature, returned = event[-2:]
    return (signature.replace("<object object>", "..."), returned) if signature else None


def _link_to_reports(app: Sphinx, tree: nodes.document) -> None:
    """A report needs its figures beside it, so link to it in place, and not as a download."""
    for link in list(tree.findall(addnodes.download_reference)):
        if (target := link["reftarget"]).endswith(".html"):
            link.replace_self(nodes.reference("", "", *link.children, refuri=target))


def _finish(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        local = shutil.ignore_patterns("full", "store", ".*", "README.md")
        shutil.copytree(REPORTS, app.outdir / "reports", ignore=local, dirs_exist_ok=True)
        start = f"{app.config.root_doc}.html"
        (app.outdir / "index.html").write_text(
            f'<!doctype html><meta http-equiv="refresh" content="0; url={start}">'
            f'<title>sfm-bench</title><a href="{start}">The manual</a>\n'
        )


def setup(app: Sphinx) -> dict[str, Any]:
    """Sphinx calls this."""
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", _read_page)
    app.connect("autodoc-process-signature", _signature)
    app.connect("doctree-read", _link_to_reports, priority=100)  # before downloads are collected
    app.connect("build-finished", _finish)
    return {"parallel_read_safe": True}
