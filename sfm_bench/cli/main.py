"""The `sfm-bench` command. It imports a subcommand only once that is chosen."""

import argparse
import contextlib
import io
import logging
import os
import shlex
import signal
import sys
import traceback
import warnings
from collections.abc import Iterator, Sequence
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from sfm_bench.errors import INTERRUPTED, BenchWarning, FunctionError, InputError, suggest

_MODULES = {
    **dict.fromkeys(("run", "check"), "run"),
    **dict.fromkeys(("report", "export", "paper"), "report"),
    **dict.fromkeys(("gate", "compare", "init"), "gate"),
    **dict.fromkeys(("pack", "replay"), "packs"),
    "solve": "solve",
    "list": "listing",
}
_RUN_EXAMPLES = """examples:
  sfm-bench run experiment=quickstart
  sfm-bench run problem=clustering problem.path=points.csv solver=min_norm_point
  sfm-bench run -m problem=logdet,graph_cut solver=zo_forward,subgradient seeds=10
  sfm-bench run -m experiment=standard hydra/launcher=cores out=results/standard

`sfm-bench list` names the choices, and `sfm-bench run --cfg job` shows every key."""
_REPORT_EXAMPLES = """examples:
  sfm-bench report results --out report
  sfm-bench report results --out report --reference
  sfm-bench report results --out report --cost seconds --query-seconds 1e-4
  sfm-bench report results --out paper --width column --solvers mine,subgradient --label mine=Ours
  sfm-bench report --suite hard --out report"""
_GATE_EXAMPLES = """examples:
  sfm-bench gate HEAD . --config-dir conf solver=mine problem=graph_cut
  sfm-bench gate main HEAD --markdown solver=zo_forward problem=clustering,logdet

Seeds are added until each comparison is decided or a limit is reached."""

_HYDRAS_OTHER_FLAGS = {
    **dict.fromkeys(("--config-path", "-cp"), "add your own configs with --config-dir"),
    **dict.fromkeys(("--config-name", "-cn"), "put the config in experiment/, and choose it there"),
    **dict.fromkeys(("--shell-completion", "-sc"), "`sfm-bench list` names the choices"),
    "--hydra-help": "`sfm-bench run --cfg hydra` shows Hydra's keys",
    "--experimental-rerun": "each run has its command in the store's column `command`",
}


def _parsers() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    top = argparse.ArgumentParser(
        prog="sfm-bench", description="Benchmarks for submodular function minimisation."
    )
    top.add_argument("--version", action="store_true", help="print the version")
    commands = top.add_subparsers(title="commands", metavar="COMMAND")

    def command(name: str, summary: str, examples: str | None = None) -> argparse.ArgumentParser:
        layout = argparse.RawDescriptionHelpFormatter
        return commands.add_parser(
            name, help=summary, description=summary, epilog=examples, formatter_class=layout
        )

    run = command("run", "run solvers on problems, into a store", _RUN_EXAMPLES)
    mode = run.add_mutually_exclusive_group()
    mode.add_argument("-m", "--multirun", action="store_true", help="sweep over values with commas")
    mode.add_argument("-r", "--run", action="store_true", help=argparse.SUPPRESS)  # Hydra's default
    run.add_argument("--dry-run", action="store_true", help="print what would run, and stop")
    run.add_argument("--cfg", "-c", choices=("job", "hydra", "all"), help="print the config")
    run.add_argument("--package", "-p", metavar="KEY", help="with --cfg, print only this part")
    run.add_argument("--resolve", action="store_true", help="with --cfg, resolve Hydra's node too")
    topics = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")
    info = "print where Hydra finds the configs, and how it joins them"
    run.add_argument("--info", "-i", nargs="?", const="all", choices=topics, help=info)
    solve = command("solve", "minimise one problem, and write which elements are chosen")
    solve.add_argument("--out", type=Path, metavar="FILE.csv", help="a row for each element")
    report = command(
        "report", "write a page that compares the runs in some stores", _REPORT_EXAMPLES
    )
    report.add_argument("stores", nargs="*", metavar="STORE", help="a folder of runs")
    report.add_argument("--out", type=Path, required=True, metavar="DIR", help="where to write")
    report.add_argument("--latest", action="store_true", help="keep each config's newest code only")
    report.add_argument("--asv", type=Path, metavar="DIR", help="asv's results, for a history page")
    report.add_argument("--reference", action="store_true", help="add the suite's shipped results")
    rank = "rank against the runs in a pack, which is never run; may be repeated"
    report.add_argument("--against", action="append", default=[], metavar="FILE.zip", help=rank)
    report.add_argument("--suite", metavar="NAME", help="a suite's shipped results, with no store")
    for side in ("solvers", "problems"):
        only = f"only these {side}, by name or whole label"
        report.add_argument(f"--{side}", action="append", metavar="A,B", help=only)
    rename = "show a solver or problem under another name; may be repeated"
    report.add_argument("--label", action="append", default=[], metavar="NAME=TEXT", help=rename)
    fit = "size figures and tables for a two-column paper: page by default"
    report.add_argument("--width", choices=("column", "page"), default="page", help=fit)
    few = "colour these solvers in figures and grey the rest; about six are chosen by default"
    report.add_argument("--highlight", action="append", metavar="A,B", help=few)
    by = "rank by this: queries by default, and seconds for the suites timed and surrogates"
    report.add_argument("--cost", choices=("queries", "seconds"), help=by)
    dearer = "rank by time as if each true query took this much longer"
    report.add_argument("--query-seconds", type=float, default=0.0, metavar="S", help=dearer)
    export = command("export", "write the runs in some stores as flat tables")
    export.add_argument("stores", nargs="+", metavar="STORE", help="a folder of runs")
    export.add_argument("--out", type=Path, required=True, metavar="DIR", help="where to write")
    kinds = ("parquet", "csv")
    export.add_argument("--format", choices=kinds, default="parquet", help="parquet by default")
    export.add_argument("--solutions", action="store_true", help="add a row per run and element")
    pack = command("pack", "write one file with some runs, and the code and data that made them")
    pack.add_argument("stores", nargs="+", metavar="STORE", help="a folder of runs")
    pack.add_argument("--out", type=Path, required=True, metavar="FILE.zip", help="where to write")
    pack.add_argument("--latest", action="store_true", help="keep each config's newest code only")
    repeated: dict[str, Any] = {"action": "append", "default": [], "type": Path}
    beyond = "look for the runs' files here too, and not only below the working folder"
    pack.add_argument("--from", dest="folders", metavar="DIR", help=beyond, **repeated)
    unnamed = "also take this file or folder, which no option names; may be repeated"
    pack.add_argument("--include", metavar="PATH", help=unnamed, **repeated)
    replay = command("replay", "run a pack's code again; exit 1 unless its numbers agree")
    replay.add_argument("pack", type=Path, metavar="FILE.zip", help="a pack that you trust")
    replay.add_argument("--out", type=Path, required=True, metavar="DIR", help="a new folder")
    replay.add_argument("--sample", type=int, metavar="N", help="only N runs, drawn at random")
    compare = command("compare", "test whether NEW is worse than BASE; exit 1 if it is")
    compare.add_argument("base", type=Path, metavar="BASE", help="a store, or a baseline file")
    compare.add_argument("new", type=Path, metavar="NEW", help="a store")
    gate = command("gate", "run two git revisions; exit 1 if NEW is worse", _GATE_EXAMPLES)
    gate.add_argument("base", metavar="BASE", help="a commit, branch or tag")
    gate.add_argument("new", nargs="?", metavar="NEW", help="another, or . for uncommitted work")
    each = "for each solver on each problem"
    gate.add_argument("--max-seeds", type=int, metavar="N", help=f"{each}: 200 by default")
    gate.add_argument("--max-seconds", type=float, metavar="S", help=f"{each}: 120 by default")
    for parser, margin in ((compare, 1.5), (gate, 1.08)):
        slowdown = f"the slowdown that counts as noise: {margin} by default, inf to leave time out"
        parser.add_argument("--time-margin", type=float, metavar="FACTOR", help=slowdown)
        parser.add_argument("--markdown", action="store_true", help="print for a pull request")
        strict = "also exit 1 unless every regression as large as its margin is ruled out"
        parser.add_argument("--fail-undecided", action="store_true", help=strict)
    init = command("init", "start a repository for your own solver, with checks for regressions")
    init.add_argument("folder", type=Path, metavar="DIR", help="nothing in it is overwritten")
    paper = command("paper", "rerun the paper's experiments, and judge each of its claims")
    paper.add_argument("--out", type=Path, required=True, metavar="DIR", help="where to write")
    paper.add_argument("--quick", action="store_true", help="fewer seeds and shorter runs")
    paper.add_argument("--store", type=Path, metavar="DIR", help="the runs' folder (OUT/store)")
    paper.add_argument("--only", metavar="A,B", help="run these experiments, and read the others")
    paper.add_argument("--redraw", action="store_true", help="run nothing, and read the store")
    for parser in (report, paper):
        bare = "write only the page and its images, with no PDF, CSV or LaTeX"
        parser.add_argument("--page-only", action="store_true", help=bare)
    listing = command("list", "name the solvers, problems and experiments")
    listing.add_argument("--all", action="store_true", help="with the paper's experiments")
    check = command("check", "test a solver, a problem or a surrogate against the contract")
    for parser in (run, solve, check, gate):
        parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="Hydra overrides")
    for parser in (run, solve, check, listing, gate):
        parser.add_argument("--config-dir", "-cd", metavar="DIR", help="your own configs and code")
    return top, commands.choices


@contextlib.contextmanager
def _each_message_once() -> Iterator[None]:
    """Print our warnings, and the readers' notes, which say how a file was read."""
    once, usual = cache(lambda line: print(line, file=sys.stderr)), warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *rest: Any, **more: Any) -> None:
        if issubclass(category, BenchWarning):
            once(f"warning: {message}")
        else:
            usual(message, category, *rest, **more)

    class Notes(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            once(f"note: {record.getMessage()}")

    logger, handler = logging.getLogger("sfm_bench"), Notes()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        with warnings.catch_warnings(action="always", category=BenchWarning):
            warnings.showwarning = show
            yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


@contextlib.contextmanager
def _ending_as_by_ctrl_c() -> Iterator[None]:
    """A cancelled job or a closed terminal must clean up too, unless `nohup` says otherwise."""
    with contextlib.ExitStack() as stack:
        for number in (signal.SIGTERM, signal.SIGHUP):
            if signal.getsignal(number) == signal.SIG_DFL:
                with contextlib.suppress(ValueError):  # outside the main thread
                    signal.signal(number, signal.default_int_handler)
                    stack.callback(signal.signal, number, signal.SIG_DFL)
        yield


def _dispatch(words: list[str]) -> int:
    top, commands = _parsers()
    if not words or words[0].startswith("-"):
        if top.parse_args(words).version:
            print("sfm-bench", import_module("importlib.metadata").version("sfm-bench"))
            return 0
        top.print_help(sys.stderr)
        return 2
    if words[0] not in commands:
        raise InputError(f"there is no command {words[0]}: {suggest(words[0], commands)}")
    for flag in (word.partition("=")[0] for word in words):
        if flag in _HYDRAS_OTHER_FLAGS:
            raise InputError(f"Hydra's {flag} is not supported: {_HYDRAS_OTHER_FLAGS[flag]}")
    arguments = commands[words[0]].parse_intermixed_args(words[1:])
    arguments.command_line = shlex.join(["sfm-bench", *words])
    module = import_module(f"sfm_bench.cli.{_MODULES[words[0]]}")
    code: int = getattr(module, f"{words[0]}_command")(arguments)
    sys.stdout.flush()
    return code


def main(argv: Sequence[str] | None = None) -> int:
    """Exit 0 on success, 1 where a run or a check failed, 2 for a wrong call or bad input."""
    if argv is None and sys.argv[1:2] == ["run"] and "PYTHONHASHSEED" not in os.environ:
        # Its worker is a fork, and must order a set of strings as every other worker does.
        os.execve(sys.executable, sys.orig_argv, {**os.environ, "PYTHONHASHSEED": "0"})
    if argv is None and isinstance(sys.stdout, io.TextIOWrapper):  # a file's name may not be UTF-8
        sys.stdout.reconfigure(errors="backslashreplace")
    with _each_message_once(), _ending_as_by_ctrl_c():
        try:
            return _dispatch(list(sys.argv[1:] if argv is None else argv))
        except (InputError, FunctionError) as error:
            if os.environ.get("HYDRA_FULL_ERROR") == "1":
                traceback.print_exc()
            print(f"error: {error}", file=sys.stderr)
            return 2
        except KeyboardInterrupt:
            print(f"\n{INTERRUPTED}", file=sys.stderr)
            return 130
        except BrokenPipeError:  # as under `| head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        except OSError as error:
            where = f"{error.filename}: " if error.filename else ""
            print(f"error: {where}{error.strerror or error}", file=sys.stderr)
            return 2
