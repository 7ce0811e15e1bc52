"""Progress bars, for a terminal, a log or a notebook."""

import contextlib
import time
from collections.abc import Callable, Iterator
from importlib import import_module

from rich import progress
from rich.console import Console

from sfm_bench.runs.process.supervise import Tick

_PATIENCE_SECONDS = 0.5  # planning that ends sooner shows nothing
_REFRESH_SECONDS = 0.1
_LOG_SECONDS = 10.0


def _bar(
    console: Console, *columns: str | progress.ProgressColumn, transient: bool
) -> progress.Progress:
    """It has no thread of its own to take time from a run."""
    return progress.Progress(
        *columns,
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        console=console,
        auto_refresh=False,
        transient=transient,
        redirect_stdout=False,
        redirect_stderr=False,
    )


def _seldom(show: Tick, done: int, first: float, every: float) -> tuple[Tick, Callable[[], None]]:
    """A tick that shows the count only now and then, and a call that shows it now."""
    due = time.monotonic() + first

    def tick(more: int) -> None:
        nonlocal done, due
        done += more
        if time.monotonic() >= due:
            show(done)
            due = time.monotonic() + every

    return tick, lambda: show(done)


@contextlib.contextmanager
def planning(steps: int, quiet: bool) -> Iterator[Tick]:
    """A bar that goes when it is done; in a log, a line now and then."""
    console = Console(stderr=True)
    columns = "planning", progress.BarColumn(), progress.TaskProgressColumn()
    bar = _bar(console, *columns, transient=True)
    task = bar.add_task("", total=steps)
    with contextlib.ExitStack() as stack:

        def show(done: int) -> None:
            if quiet or steps <= 40:
                return
            if not console.is_terminal:
                console.print(f"planning {steps // 2:,} jobs: {done / steps:.0%}", highlight=False)
                return
            if not bar.live.is_started:
                stack.enter_context(bar)
            bar.update(task, completed=done, refresh=True)

        if console.is_terminal:
            yield _seldom(show, 0, _PATIENCE_SECONDS, _REFRESH_SECONDS)[0]
        else:
            yield _seldom(show, 0, 0 if steps >= 1000 else _LOG_SECONDS, _LOG_SECONDS)[0]


@contextlib.contextmanager
def running(total: int, done: int, quiet: bool) -> Iterator[Tick]:
    console = Console(stderr=True)
    with contextlib.ExitStack() as stack:
        if quiet:
            yield lambda _: None
            return
        if console.is_jupyter:
            show = _in_notebook(total)
        else:
            columns = progress.BarColumn(), progress.MofNCompleteColumn(), "runs"
            bar = stack.enter_context(_bar(console, *columns, transient=False))
            task = bar.add_task("", total=total, completed=done)

            def show(done: int) -> None:
                bar.update(task, completed=done, refresh=console.is_terminal)

        tick, now = _seldom(show, done, 0, _REFRESH_SECONDS)
        stack.callback(now)
        tick(0)
        yield tick


def _in_notebook(total: int) -> Tick:
    """One output that is updated in place. Rich's own bar would need ipywidgets."""
    handle, start = import_module("IPython.display").DisplayHandle(), time.monotonic()
    put = handle.display

    def show(done: int) -> None:
        nonlocal put
        text = f"{done:,}/{total:,} runs, {time.monotonic() - start:.0f} s"
        bar = f'<progress value="{done}" max="{total}" style="width: 20em"></progress> '
        put({"text/plain": text, "text/html": bar + text}, raw=True)
        put = handle.update

    return show
