"""How much of one source is read, so that a huge one is answered in seconds too."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from upm_spark.feeds.files import FileRow
from upm_spark.feeds.limits import MB, UNPACKED_FREELY, TaskRoom

# Nearly every shop's feed is within both. The seconds are for those with very long items, and are
# of CPU time, so that a busy machine reads as much as an idle one.
MOST_ROWS = 200_000
MOST_SECONDS = 8
# Asking for the time costs about as much as a short row.
_ROWS_PER_LOOK = 100


@dataclass
class Allowance:
    """Cuts one source's rows short, unless all are asked for."""

    reads_all: bool
    is_spent: bool = False

    @property
    def most_rows(self) -> int | None:
        """How many rows a reader need give: one more than is taken, to show that there are more."""
        return None if self.reads_all else MOST_ROWS + 1

    def room(self, room: TaskRoom) -> TaskRoom:
        """Bounds the search for the encoding, at a size where it still notices a zip bomb."""
        return room if self.reads_all else room._replace(scanned_mb=UNPACKED_FREELY // MB + 1)

    def take(self, rows: Iterable[FileRow]) -> Iterator[FileRow]:
        """Yields the first rows, and notes if any are left. The time counts from the first."""
        deadline = 0.0
        for count, row in enumerate(rows):
            deadline = deadline or time.process_time() + MOST_SECONDS
            is_late = count and count % _ROWS_PER_LOOK == 0 and time.process_time() > deadline
            if not self.reads_all and (is_late or count >= MOST_ROWS):
                self.is_spent = True
                return
            yield row
