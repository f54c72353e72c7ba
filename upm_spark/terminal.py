"""Shows the running stage on a terminal, in one line that is redrawn and then wiped."""

import logging
import os
import shutil
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from upm_spark.progress import BEGUN, ENDED

# spark-submit gives Python a pipe, so `spark-env.sh` sets this if that ends at a terminal.
TERMINAL_VARIABLE = "UPM_TERMINAL"
_SECONDS_BETWEEN_REDRAWS = 0.5
# A shorter stage would only flicker.
_SHORTEST_SHOWN = 1.0
_BAR_WIDTH = 20
_WIPE = "\r\x1b[K"


def is_terminal() -> bool:
    """Whether a person sees standard error, on a terminal that can redraw a line."""
    is_relayed = "PYSPARK_GATEWAY_PORT" in os.environ and os.environ.get(TERMINAL_VARIABLE) == "1"
    return (is_relayed or sys.stderr.isatty()) and os.environ.get("TERM") != "dumb"


def live_line(stage: str, seconds: float, done: int, total: int) -> str:
    """The stage and its time as in its final line, and a bar for the tasks of Spark's jobs."""
    line = f"{stage:<12} {seconds:6.0f} s"
    if total:
        bar = "#" * (_BAR_WIDTH * done // total)
        line += f"  [{bar:<{_BAR_WIDTH}}] {done}/{total} tasks"
    return line


class TerminalHandler(logging.StreamHandler):  # type: ignore[type-arg]
    """Prints the log's lines, and below them the stage that has begun and not ended."""

    def __init__(self) -> None:
        super().__init__()
        # Gives the finished and all tasks of what Spark is running now.
        self.count_tasks: Callable[[], tuple[int, int]] = lambda: (0, 0)
        # Each running stage and its start, the innermost last.
        self._stages: list[tuple[str, float]] = []
        self._is_drawn = False
        self._stop = threading.Event()
        threading.Thread(target=self._keep_redrawing, daemon=True).start()

    def emit(self, record: logging.LogRecord) -> None:
        """Wipes the live line first. The records that mark a stage's ends are not printed."""
        self._wipe()
        if record.msg == BEGUN:
            self._stages.append((vars(record)["stage"], time.monotonic()))
        elif record.msg == ENDED:
            del self._stages[-1:]
        else:
            super().emit(record)

    def close(self) -> None:
        """Stops redrawing."""
        self._stop.set()
        super().close()

    def _keep_redrawing(self) -> None:
        while not self._stop.wait(_SECONDS_BETWEEN_REDRAWS):
            if self._stages:
                with suppress(Exception):  # Spark may have stopped, or the terminal closed
                    self._redraw(*self.count_tasks())

    def _redraw(self, done: int, total: int) -> None:
        self.acquire()
        try:
            for stage, started in self._stages[-1:]:
                if (seconds := time.monotonic() - started) >= _SHORTEST_SHOWN:
                    # A line that wraps could not be wiped.
                    width = shutil.get_terminal_size().columns - 1
                    self.stream.write(_WIPE + live_line(stage, seconds, done, total)[:width])
                    self.flush()
                    self._is_drawn = True
        finally:
            self.release()

    def _wipe(self) -> None:
        if self._is_drawn:
            self.stream.write(_WIPE)
            self.flush()
            self._is_drawn = False
