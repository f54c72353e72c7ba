"""Limits on input, all set well above what shops send. docs/input.md lists them."""

import math
from typing import NamedTuple

MB = 2**20

# A longer title is a description, and its row is rejected.
TITLE_CHARACTERS = 2_000
# A brand, part number, colour, size or condition is cut to this length.
DETAIL_CHARACTERS = 100
# A line or an item is held whole while it is parsed.
RECORD_CHARACTERS = 8 * MB
# Keeps the recursion through JSON well within Python's stack. XML has the same limit.
NESTING_DEPTH = 64
# Every field name of a file is kept, and sent to the driver.
FIELD_NAMES = 20_000
# Against archives that unpack without end: a file may grow to UNPACKED_BYTES, and beyond
# UNPACKED_FREELY to no more than UNPACKED_RATIO times its packed size.
UNPACKED_BYTES = 16_384 * MB
UNPACKED_FREELY = 256 * MB
UNPACKED_RATIO = 200
WORKBOOK_BYTES = 1_024 * MB
# Each of a table's columns is weighed for each role. The widest shop templates have a quarter.
FILLED_COLUMNS = 4_000
# Of a workbook in XML or HTML, where a short text can state any number. No spreadsheet is wider.
COLUMNS = 16_384
SHEETS = 1_000
# The driver holds the list of files, and a report on each.
FILES = 100_000
# A broken feed's offers stay for a week of nights.
MOST_BROKEN_SNAPSHOTS = 7


class TaskRoom(NamedTuple):
    """The most bytes that one task may hold of each thing that cannot be streamed."""

    # A file's bytes are there twice, as Arrow's and as Python's.
    remote_file: int
    zip_in_gzip: int
    # What openpyxl or xlrd holds of a workbook.
    workbook: float
    # How much of a file is searched for its encoding. Only `inspect` stops before the end.
    scanned_mb: int | None = None


# Where the cluster's own memory is the only bound.
USUAL_ROOM = TaskRoom(remote_file=512 * MB, zip_in_gzip=WORKBOOK_BYTES, workbook=math.inf)
# Within the 1 GB that serverless compute gives a task, of which Python takes 150 MB.
SERVERLESS_ROOM = TaskRoom(remote_file=256 * MB, zip_in_gzip=128 * MB, workbook=512 * MB)
