"""`sfm-bench pack` and `replay`."""

from argparse import Namespace
from pathlib import Path

from sfm_bench import checks
from sfm_bench.api.reports import load_for_report
from sfm_bench.packs.gather import needs, write_pack
from sfm_bench.packs.replay import replay, require_ready
from sfm_bench.reference.pack import FOLDER, Pack, read
from sfm_bench.wording import counted, listed

_SHOWN, _ENOUGH_SEEDS = 30, 12


def _say(line: str) -> None:
    """A stranger's text must not move the cursor."""
    print("".join(letter if letter.isprintable() else " " for letter in line), flush=True)


def _contents(pack: Pack) -> None:
    runs = pack.results.runs
    _say(f"{counted(len(runs), 'run')} of {listed(runs['solver'])} on {listed(runs['problem'])}")
    for name, content in pack.members.items():
        if name.startswith(f"{FOLDER}/"):
            _say(f"  {name.removeprefix(f'{FOLDER}/')} ({counted(len(content), 'byte')})")
    if names := needs(pack):
        _say(f"a replay needs {listed(names, len(names))}")


def pack_command(arguments: Namespace) -> int:
    out: Path = arguments.out.expanduser()
    results = load_for_report(arguments.stores, None)
    pack = write_pack(results, out, arguments.folders, arguments.include, arguments.latest)
    _contents(pack)
    _say(f"wrote {out}, whose SHA-256 is {pack.sha}")
    return 0


def replay_command(arguments: Namespace) -> int:
    sample = None if arguments.sample is None else checks.whole("--sample", arguments.sample)
    pack, out = read(arguments.pack.expanduser()), arguments.out.expanduser()
    require_ready(pack, out)
    _say(f"{pack.name} has the SHA-256 {pack.sha}")
    _contents(pack)
    _say(f"This runs the pack's code in {out / FOLDER}, with all your rights.")
    verdict, total = replay(pack, out, sample), len(pack.results.runs)
    if verdict.faults:
        shown = verdict.faults[:_SHOWN] + verdict.faults[_SHOWN:][-5:]
        for line in shown:
            _say(f"  {line}")
        hidden = len(verdict.faults) - len(shown)
        _say(
            f"FAILED: {counted(len(verdict.faults), 'difference')}"
            + f", {hidden} not shown" * bool(hidden)
        )
        return 1
    part = (
        f"all {total:,}"
        if verdict.checked == total
        else f"a sample of {verdict.checked:,} of {total:,}"
    )
    _say(f"The numbers agree in {part} runs.")
    if verdict.rounded:
        _say(
            f"In {verdict.rounded:,} of them they are not equal, but differ only as much as "
            "rounding moves them on this machine, and show no lean in one direction."
        )
        if verdict.seeds < _ENOUGH_SEEDS:
            _say(f"Undecided: with only {counted(verdict.seeds, 'seed')}, a lean could be hiding.")
    return 0
