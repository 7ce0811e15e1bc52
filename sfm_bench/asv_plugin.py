"""An environment for asv that installs nothing, so sfm-bench need not be on any index.

Each commit is laid out and built as the gate does it, and run by the Python that runs asv.
In asv.conf.json: `"plugins": [".sfm_bench.asv_plugin"], "environment_type": "checkout"`.

Loading it also makes asv's site and `asv find` agree with `asv compare`.
"""

import itertools
import math
import os
import shutil
import sys
from pathlib import Path
from typing import Any

from asv import util
from asv.commands import find
from asv.console import log
from asv.environment import Environment
from asv.publishing import OutputPublisher
from asv.runner import run_benchmarks

from sfm_bench.errors import InputError
from sfm_bench.gate.revisions.checkout import Checkout
from sfm_bench.git import repository_of


class CheckoutEnvironment(Environment):  # type: ignore[misc]
    tool_name = "checkout"
    matches_python_fallback = False

    def __init__(self, conf: Any, python: str, requirements: Any, variables: Any) -> None:
        self._python = "{}.{}".format(*sys.version_info)
        self._requirements: dict[str, str] = {}
        super().__init__(conf, self._python, self._requirements, variables)
        self._here = Path.cwd().resolve()
        # Forking saves each case the imports. It is unsafe on macOS.
        if sys.platform != "linux":
            conf.launch_method = "spawn"
        elif conf.launch_method is None:
            conf.launch_method = "forkserver"

    def _checkout(self) -> Checkout:
        return Checkout(repository_of(self._here), self._here, Path(self._path).resolve())

    def _setup(self) -> None:
        Path(self._path).mkdir(parents=True, exist_ok=True)

    def check_presence(self) -> bool:
        return Path(self._path).is_dir()

    @property
    def installed_commit_hash(self) -> None:
        return None

    def install_project(self, conf: Any, repo: Any, commit_hash: str) -> None:
        self._set_commit_hash(commit_hash)
        try:
            if (checkout := self._checkout()).root.exists():
                shutil.rmtree(checkout.root)
            checkout.fill(commit_hash)
        except InputError as error:
            log.error(f"{commit_hash[:8]} cannot be laid out: {error}")
            # asv then counts the commit's benchmarks as failed, and goes on to the next.
            raise util.ProcessError(["checkout", commit_hash], 1, "", str(error)) from error
        for note, _ in checkout.caveats():
            log.warning(note)

    def run(self, args: list[str], **options: Any) -> Any:
        checkout = self._checkout()
        variables = checkout.environment(options.pop("env", os.environ)) | self._global_env_vars
        # Without this, asv's script takes the entries of PYTHONPATH off `sys.path`.
        variables.setdefault("ASV_PYTHONPATH", str(checkout.root))
        command = [sys.executable, *checkout.arguments(args[0]), *args[1:]]
        return util.check_output(command, env=variables, **options)


class FlaggedSteps(OutputPublisher):  # type: ignore[misc]
    """The steps that `compare` flags. asv's site would fit its own, and so list noise."""

    name, order = "flagged steps", -1  # before the pages that read them

    @classmethod
    def publish(cls, conf: Any, repo: Any, benchmarks: Any, graphs: Any, revisions: Any) -> None:
        from sfm_bench.report.history.changes import levels
        from sfm_bench.report.history.results import load_history

        try:
            history = load_history(Path(conf.results_dir))
        except InputError:  # there is nothing to publish, and asv has its own words for that
            return
        rows = {(r.asv_name, revisions.get(r.commit), r.value): r for r in history.itertuples()}
        for path, graph in graphs:
            if "summary" in graph.params or not (benchmark := benchmarks.get(Path(path).name)):
                continue
            steps, points = [], graph.get_data()
            for place, case in enumerate(itertools.product(*benchmark["params"])):
                name = f"{benchmark['name']}({', '.join(case)})" if case else benchmark["name"]
                keys = [(name, at, value[place] if case else value) for at, value, _ in points]
                found = levels({key[1]: rows[key] for key in keys if key in rows})
                steps.append([(first, last + 1, value, value, 0) for first, last, value in found])
            graph.get_steps = (steps if benchmark["params"] else steps[0]).copy


def _run_without_skips(*arguments: Any, **options: Any) -> Any:
    """`asv find` passes over a failed case, but takes a skipped one's NaN for a value."""
    results = run_benchmarks(*arguments, **options)
    stored = results.get_result_value
    results.get_result_value = lambda *key: [
        None if value is None or math.isnan(value) else value for value in stored(*key)
    ]
    return results


def setup() -> None:
    """asv calls this when it loads the plugin."""
    find.run_benchmarks = _run_without_skips
