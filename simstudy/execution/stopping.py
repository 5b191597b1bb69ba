"""Reasons to stop early. They are only noted here, so that no write is cut short."""

import signal
import threading
import time
from typing import Any, Self

from simstudy.durations import spoken
from simstudy.execution import signals

_SIGNALS = {"SIGINT": "Ctrl-C", "SIGTERM": "SIGTERM", "SIGHUP": "SIGHUP"}


class StopWatcher:
    def __init__(self, max_seconds: float | None) -> None:
        self._max_seconds = max_seconds
        self._started = time.monotonic()
        self._signalled: str | None = None
        self._previous: dict[int, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for name in _SIGNALS:
                number = getattr(signal, name, None)  # Windows has no SIGHUP, and nohup ignores it
                if number and (name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN):
                    self._previous[number] = signal.signal(number, self._note)
            if earlier := signals.take():
                self._note(earlier, None)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler or signal.SIG_DFL)

    def _note(self, number: int, _: object) -> None:
        self.halt(_SIGNALS[signal.Signals(number).name])

    def halt(self, reason: str) -> None:
        self._signalled = reason

    @property
    def was_signalled(self) -> bool:
        return self._signalled in _SIGNALS.values()

    @property
    def reason(self) -> str | None:
        if self._max_seconds and time.monotonic() - self._started >= self._max_seconds:
            return f"the limit of {spoken(self._max_seconds)}"
        return self._signalled
