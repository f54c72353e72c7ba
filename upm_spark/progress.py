"""Progress lines, warnings and stage timings."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from upm_spark.redaction import without_secrets

log = logging.getLogger("upm_spark")
# Debug records that mark a stage's ends, for a terminal's live line.
BEGUN, ENDED = "A stage has begun.", "A stage has ended."


def _redact(record: logging.LogRecord) -> bool:
    record.msg, record.args = without_secrets(record.getMessage()), None
    return True


log.addFilter(_redact)


@dataclass
class Stage:
    """A running stage. Its `outcome` ends the progress line."""

    outcome: str = ""


@dataclass
class Progress:
    """What a run has to tell, logged as it happens and kept for the `runs` table."""

    seconds: dict[str, float] = field(default_factory=dict)
    columns: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    _warned: set[str] = field(default_factory=set, init=False, repr=False)

    @contextmanager
    def stage(self, name: str) -> Iterator[Stage]:
        """Times the block, and logs one line if it ends without an error."""
        stage = Stage()
        started = time.monotonic()
        log.debug(BEGUN, extra={"stage": name})
        try:
            yield stage
        finally:
            log.debug(ENDED, extra={"stage": name})
        self.seconds[name] = round(time.monotonic() - started, 2)
        log.info("%-12s %6.1f s  %s", name, self.seconds[name], stage.outcome)

    def note(self, message: str) -> None:
        """Logs a remark that the `runs` table does not keep."""
        log.info("note: %s", message)

    def warn(self, message: str) -> None:
        """Logs a warning, and keeps it for the `runs` table. A repeated stage warns only once."""
        message = without_secrets(message)
        if message not in self._warned:
            self._warned.add(message)
            self.warnings.append(message)
            log.warning("warning: %s", message)
