"""Limits on input, all set well above what shops send. docs/input.md lists them."""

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
# These keep a task within the 1 GB that serverless compute gives it, of which Python takes 150 MB.
# A file's bytes are there twice, as Arrow's and as Python's.
REMOTE_FILE_BYTES = 256 * MB
ZIP_IN_GZIP_BYTES = 128 * MB
# What openpyxl holds of a workbook. One that reaches this is seldom over 100 MB as stored.
WORKBOOK_MEMORY = 512 * MB
# The driver holds the list of files, and a report on each.
FILES = 100_000
