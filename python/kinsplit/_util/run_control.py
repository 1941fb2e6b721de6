"""Running long work under a time limit, Ctrl-C and a progress bar."""

import math
import threading
import time
import warnings
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NoReturn, Self, TypeVar

from kinsplit import _core
from kinsplit._util.history import Progress
from kinsplit._util.validation import number, whole_number
from kinsplit.errors import InputError, KinsplitWarning

if TYPE_CHECKING:
    from tqdm import tqdm

Result = TypeVar("Result")

_POLL_SECONDS = 0.05  # seconds between looks at the work
_QUIET_START = 0.5  # seconds before a progress bar appears
_MOST_THREADS = 1024
_FOREIGN_POLL_SECONDS = 0.02
_TIME_TO_STOP = 0.3  # seconds that another's solver has to hand over its result once told to stop


@dataclass(frozen=True)
class Deadline:
    """When a piece of work must end. Cancelling it also cancels those made by `within`."""

    end: float = math.inf  # as time.perf_counter counts
    _cancelled: threading.Event = field(default_factory=threading.Event)

    @property
    def remaining(self) -> float:
        """Seconds left: infinite without a limit, and 0 once time is up."""
        return 0.0 if self._cancelled.is_set() else max(self.end - time.perf_counter(), 0.0)

    def within(self, seconds: float) -> Self:
        return replace(self, end=min(self.end, time.perf_counter() + seconds))

    def cancel(self) -> None:
        self._cancelled.set()

    def check(self) -> None:
        if not self.remaining:
            raise TimeoutError


class RunControl:
    """The clock, threads and progress bar of one call.

    With `hold_interrupt`, Ctrl-C acts as the time limit does and sets `interrupted`, so that the
    caller can save its best plan before it raises.
    """

    def __init__(
        self,
        time_limit: float | None = None,
        threads: int | None = None,
        progress: bool = False,
        *,
        hold_interrupt: bool = False,
    ) -> None:
        self._started = time.perf_counter()
        self.given_limit = time_limit  # as the user wrote it, for the record
        self.time_limit = math.inf
        if time_limit is not None and time_limit != math.inf:
            self.time_limit = number(time_limit, "time_limit")
            if self.time_limit <= 0:
                raise InputError(f"time_limit must be above 0 seconds, not {time_limit}.")
        self._deadline = Deadline(self._started + self.time_limit)
        self.threads = _thread_count(threads)
        self.progress = progress
        self.interrupted = False
        self._hold_interrupt = hold_interrupt
        self.reports: list[Progress] = []
        self._best = Progress(0.0, math.inf, -math.inf)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def remaining(self) -> float:
        """Seconds left: infinite without a limit, and 0 once time is up."""
        return 0.0 if self.interrupted else self._deadline.remaining

    def record(
        self,
        objective: float | None = None,
        lower_bound: float | None = None,
        seconds: float | None = None,
    ) -> None:
        """Note a plan's objective or a bound for the history, unless a better came before it.

        `seconds` is when it was found, by this call's clock. By default that is now.
        """
        report = Progress(
            self.seconds if seconds is None else float(seconds),
            math.inf if objective is None else float(objective),
            -math.inf if lower_bound is None else float(lower_bound),
        )
        best = self._best
        if (
            report.objective < best.objective
            or report.lower_bound > best.lower_bound
            or report.seconds < best.seconds
        ):
            self.reports.append(report)
            self._best = Progress(
                max(best.seconds, report.seconds),
                min(best.objective, report.objective),
                max(best.lower_bound, report.lower_bound),
            )

    def run(
        self,
        work: Callable[[_core.Control], Result],
        label: str,
        *,
        steps: int | None = None,
        seconds: float | None = None,
        status: Callable[[], str] | None = None,
        watch: Callable[[], None] | None = None,
        small: bool = False,
    ) -> Result:
        """Run `work`, and tell it to stop after `seconds` (by default, the time that is left).

        The bar counts `steps`, or else seconds. `watch` is called at each look at the work, and may
        `record` how far it has got. `small` work is not worth a thread.
        """
        began, control = self.seconds, _core.Control(1 if small else self.threads)
        if small:
            result = work(control)
        else:
            deadline = Deadline().within(self.remaining if seconds is None else seconds)
            result = self._on_a_thread(work, control, deadline, label, steps, status, watch)
        for seconds_in, objective in control.history:
            self.record(objective, seconds=began + seconds_in)
        return result

    def _on_a_thread(
        self,
        work: Callable[[_core.Control], Result],
        control: _core.Control,
        deadline: Deadline,
        label: str,
        steps: int | None,
        status: Callable[[], str] | None,
        watch: Callable[[], None] | None,
    ) -> Result:
        # A new thread has a new OpenMP team. A forked child would wait for ever on its parent's.
        outcome: Future[Result] = Future()
        thread = threading.Thread(
            target=_deliver, args=(lambda: work(control), outcome), daemon=True
        )
        bar = self._bar(label, steps) if self.progress else None
        try:
            thread.start()
            while not outcome.done() and (left := deadline.remaining) > 0:
                wait([outcome], timeout=min(_POLL_SECONDS, left))
                if watch is not None:
                    watch()
                if bar is not None:
                    bar.set_postfix_str(status() if status else "", refresh=False)
                    reached = control.done if steps else min(self.seconds, self.time_limit)
                    bar.update(reached - bar.n)
        except KeyboardInterrupt:
            if not self._hold_interrupt:
                raise
            self.interrupted = True
        finally:
            control.stop()
            wait([outcome] if thread.ident else [])
            if bar is not None:
                bar.close()
        return outcome.result()

    def _bar(self, label: str, steps: int | None) -> "tqdm[NoReturn]":
        from tqdm import tqdm  # slow to load

        total = steps or (self.time_limit if math.isfinite(self.time_limit) else None)
        meter = "{percentage:3.0f}%|{bar}| " if total else ""
        return tqdm(
            None,
            desc=label,
            total=total,
            leave=False,
            delay=_QUIET_START,
            miniters=0,
            bar_format="{desc}: " + meter + "{elapsed}{postfix}",
        )

    def complete(
        self,
        work: Callable[[_core.Control], Result],
        label: str,
        *,
        steps: int | None = None,
        small: bool = False,
    ) -> Result:
        """Run work that is of no use half done: only Ctrl-C ends it early, by raising."""
        result = self.run(work, label, steps=steps, seconds=math.inf, small=small)
        if self.interrupted:
            raise KeyboardInterrupt
        return result

    def supervise(
        self,
        work: Callable[[Deadline], Result],
        label: str,
        *,
        overtime: float = 0.0,
        status: Callable[[], str] | None = None,
    ) -> Result:
        """Run another's solver. Raise TimeoutError if it has not ended soon after it should.

        Work that is deaf for a while, as in a long presolve, is left to end on its own thread. That
        is no daemon, since native code that runs on while Python exits can crash it.
        """
        deadline = Deadline().within(self.remaining)
        outcome: Future[Result] = Future()

        def attend(control: _core.Control) -> None:
            job = (lambda: work(deadline), outcome)
            threading.Thread(target=_deliver, args=job, daemon=False).start()
            while wait([outcome], _FOREIGN_POLL_SECONDS).not_done and not control.stopped:
                pass
            deadline.cancel()
            wait([outcome], _TIME_TO_STOP)

        self.run(attend, label, seconds=self.remaining + overtime, status=status)
        return outcome.result(timeout=0)


def _deliver(work: Callable[[], Result], outcome: Future[Result]) -> None:
    """Do the work, and leave its result or its exception for another thread."""
    try:
        outcome.set_result(work())
    except BaseException as error:
        outcome.set_exception(error)


def _thread_count(threads: int | None) -> int:
    if threads is None:
        return _core.default_threads()
    count = whole_number(threads, "threads", 1, _MOST_THREADS)
    if count > 1 and not _core.has_openmp:
        message = "This build of kinsplit has no OpenMP, so it runs on one thread."
        warnings.warn(message, KinsplitWarning, stacklevel=4)
        return 1
    return count
