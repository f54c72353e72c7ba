"""Limits on input, all set well above what shops send. docs/input.md lists them."""

MB = 2**20

TITLE_CHARACTERS = 2_000
# A brand, part number, colour, size or condition is cut to this length.
DETAIL_CHARACTERS = 100
RECORD_CHARACTERS = 8 * MB
NESTING_DEPTH = 64
FIELD_NAMES = 20_000
# A compressed file may grow to this size, and past the first 256 MB by no more than this factor.
UNPACKED_BYTES = 16_384 * MB
UNPACKED_FREELY, UNPACKED_RATIO = 256 * MB, 200
# These are held in one task's memory.
JSON_DOCUMENT_CHARACTERS = 256 * MB
WORKBOOK_BYTES = 1_024 * MB
REMOTE_FILE_BYTES = 512 * MB
FILES = 100_000
