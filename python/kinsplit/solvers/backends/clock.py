"""Running other people's solvers, which do not always stop when they are asked to."""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass, field, replace
from typing import Self, TypeVar

from kinsplit import _core
from kinsplit._util.run_control import RunControl, deliver

Result = TypeVar("Result")

_POLL_SECONDS = 0.02  # seconds between looks at the watch
_TIME_TO_STOP = 0.3  # seconds that a solver has to hand over its result once told to stop


@dataclass(frozen=True)
class Deadline:
    """The time that a piece of work has. Ctrl-C ends it."""

    deadline: float
    stop: threading.Event = field(default_factory=threading.Event)

    @property
    def remaining(self) -> float:
        return 0.0 if self.stop.is_set() else max(self.deadline - time.perf_counter(), 0.0)

    def within(self, seconds: float) -> Self:
        return replace(self, deadline=min(self.deadline, time.perf_counter() + seconds))

    def check(self) -> None:
        if not self.remaining:
            raise TimeoutError


def supervise(
    work: Callable[[Deadline], Result],
    run_control: RunControl,
    label: str,
    *,
    overtime: float = 0.0,
    status: Callable[[], str] | None = None,
) -> Result:
    """Run `work` under the watch. Raise TimeoutError if it has not ended soon after it should.

    Work that is deaf for a while, as in a long presolve, is left to end on its own thread. That is
    no daemon, since native code that runs on while Python exits can crash it.
    """
    clock = Deadline(math.inf).within(run_control.remaining)
    outcome: Future[Result] = Future()

    def attend(control: _core.Control) -> None:
        threading.Thread(target=deliver, args=(lambda: work(clock), outcome), daemon=False).start()
        while wait([outcome], _POLL_SECONDS).not_done and not control.stopped:
            pass
        clock.stop.set()
        wait([outcome], _TIME_TO_STOP)

    run_control.run(attend, label, seconds=run_control.remaining + overtime, status=status)
    return outcome.result(timeout=0)
