"""`sfm-bench list`."""

import textwrap
import warnings
from argparse import Namespace
from pathlib import Path

from sfm_bench import catalogue
from sfm_bench.errors import BenchWarning

_SUITES = (
    *("quickstart", "standard", "hard", "large", "noisy", "evaluations", "online"),
    *("timed", "surrogates"),
)


def list_command(arguments: Namespace) -> int:
    folder = catalogue.user_folder(arguments.config_dir)
    for message in catalogue.ignored_files(folder):
        warnings.warn(message, BenchWarning, stacklevel=1)
    found = {group: catalogue.choices(group, folder) for group in catalogue.GROUPS}
    if arguments.all:
        for group, choices in found.items():
            _describe(group, choices)
        return 0
    for group in ("solver", "problem"):
        _describe(group, found[group])
    ours = catalogue.choices("experiment")
    yours = [name for name, path in found["experiment"].items() if path != ours.get(name)]
    shown = [*(name for name in _SUITES if name in ours), *yours]
    _describe("experiment", {name: found["experiment"][name] for name in shown})
    paper = [name for name in ours if name.startswith("paper_")]
    studies = [name for name in ours if name not in {*shown, *paper}]
    for title, names in (("other experiments", studies), ("extensions", found["extension"])):
        print(textwrap.fill(f"{title}: {', '.join(names)}", 100))
    print(f"`sfm-bench list --all` describes these too, and the paper's {len(paper)} experiments.")
    return 0


def _describe(group: str, choices: dict[str, Path]) -> None:
    print(f"{group}s:")
    ours = catalogue.choices(group)
    for name, path in choices.items():
        replaces = name in ours and not path.samefile(ours[name])
        note = "(yours, in place of the built-in one) " if replaces else ""
        print(f"  {name:<21} {note}{catalogue.description(path)}".rstrip())
