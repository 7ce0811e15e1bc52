"""Ending a run whose solver swallows the exception that should end it.

The oracle ends a run by raising. That does not work in a callback from C: ctypes and cffi print
the exception and return to the C code, which carries on. Nor does it work in a loop with a bare
`except`. Either way the meter refuses every later request, so the run's numbers are final.

Python code is then stopped by raising again from its own handler, through a trace function. C code
cannot be unwound safely. A worker process exits instead; anywhere else the routine has to return
by itself, and until then its requests are refused in silence, in microseconds each.

A forked process has only a copy of the meter, so its requests could not be counted and are errors.
"""

import inspect
import math
import os
import sys
import threading
import time
from collections.abc import Callable
from types import FrameType
from typing import Any, NoReturn

from sfm_bench.errors import FunctionError, InputError, SolverError
from sfm_bench.oracles.meter import BudgetExhausted, Meter

_MOST_REFUSALS = 100  # a solver may catch the end of its budget, and ask again while it tidies up
_PATIENCE = 5.0  # seconds
_ERRORS = (FunctionError, InputError, SolverError, KeyboardInterrupt)
_STILL_RUNNING = (
    "sfm-bench: the run has ended and its numbers are final, but the solver's compiled code is "
    "still asking for values, and has to return by itself. A worker (isolate=true) can stop it"
)
_meters: list[Meter] = []  # of the runs in progress


class SwallowWatch:
    """A context around the solver's loop. It calls `stranded` once, if the solver will not end.

    `error` is the error of the function or of a request, if that is what was swallowed.
    """

    def __init__(self, meter: Meter, stranded: Callable[[], None]) -> None:
        self._meter, self._stranded = meter, stranded
        self.error: BaseException | None = None
        self._refusals, self._in_c, self._tracing = 0, False, False
        self._complain_at: float | None = None  # set once the run is stranded

    def __enter__(self) -> None:
        self._thread: int | None = threading.get_ident()
        self._usual_hook, sys.unraisablehook = sys.unraisablehook, self._unraisable
        self._usual_trace, self._meter.on_refusal = sys.gettrace(), self._refused
        here = inspect.currentframe()
        self._top = here and here.f_back
        _meters.append(self._meter)

    def __exit__(self, *raised: object) -> None:
        _meters.remove(self._meter)
        self._thread = self._top = self._meter.on_refusal = None
        if sys.unraisablehook == self._unraisable:
            sys.unraisablehook = self._usual_hook
        if self._tracing:
            sys.settrace(self._usual_trace)

    def _unraisable(self, report: Any) -> None:
        """Python calls this with an exception that had nowhere to go."""
        error, meter = report.exc_value, self._meter
        if self._thread == threading.get_ident() and isinstance(error, _ERRORS):
            if not meter.exhausted:
                self.error = error
                meter.close("error")
        elif not (self._thread and meter.exhausted and isinstance(error, BudgetExhausted)):
            self._usual_hook(report)
            return
        self._in_c = True
        self._strand()

    def _refused(self) -> None:
        self._refusals += 1
        if self._refusals > _MOST_REFUSALS:
            self._strand()
            if not self._in_c and self._thread == threading.get_ident():
                self._raise_from_handlers()

    def _strand(self) -> None:
        if self._complain_at is None:
            self._complain_at = time.monotonic() + _PATIENCE
            self._stranded()
        elif time.monotonic() > self._complain_at:
            self._complain_at = math.inf
            print(_STILL_RUNNING, file=sys.stderr)  # a warning may raise, and be swallowed too

    def _raise_from_handlers(self) -> None:
        """Raise at the next line that any frame of the solver's runs. That ends the tracing."""
        frame = inspect.currentframe()
        while frame is not None and frame is not self._top:
            if not frame.f_globals.get("__name__", "").startswith("sfm_bench."):
                frame.f_trace = _raise_at_line
            frame = frame.f_back
        self._tracing = True
        sys.settrace(lambda *event: None)


def _raise_at_line(frame: FrameType, event: str, argument: object) -> Any:
    if event == "line":
        raise BudgetExhausted
    return _raise_at_line


def _refuse_in_fork() -> NoReturn:
    raise SolverError(
        "the solver made a query in a forked process, where it cannot be counted; "
        "make every query in the solver's own process"
    )


def _close_copies() -> None:
    for meter in _meters:
        meter.close("error")
        meter.on_refusal = _refuse_in_fork


os.register_at_fork(after_in_child=_close_copies)
