"""Large feeds, and input past each limit, through the parser. Each is a capped process."""

import gzip
import multiprocessing
import resource
import tempfile
import time
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, repeat
from pathlib import Path

import psutil

from benchmarks.support import print_table
from upm_spark.config import JobConfig
from upm_spark.feeds.files import Report, rows_of_file
from upm_spark.feeds.limits import MB, RECORD_CHARACTERS

# Each process may take this much on top of what Python and its imports hold.
MEMORY_CAP, SECONDS_CAP = 512 * MB, 120


def xml_feed(megabytes: int) -> Iterator[str]:
    yield '<rss xmlns:g="http://base.google.com/ns/1.0"><channel>'
    item = (
        "<item><g:id>{0:08}</g:id><title>Acme X{0:08}</title><description>{1}</description></item>"
    )
    text = "A fine thing, très bien. " * 36
    yield from (
        item.format(number, text)
        for number in range(megabytes * MB // len(item.format(0, text).encode()))
    )
    yield "</channel></rss>"


def json_feed(megabytes: int, is_keyed: bool = False) -> Iterator[str]:
    yield '{"categories": [{"name": "Tools"}], "products": ' + "[{"[is_keyed]
    key = '"{0:08}": ' if is_keyed else ""
    item = key + '{{"sku": "{0:08}", "title": "Acme X{0:08}", "price": 9.5, "description": "{1}"}}'
    text = "A fine thing, très bien. " * 36
    for number in range(megabytes * MB // len(item.format(0, text).encode())):
        yield "," * bool(number) + item.format(number, text)
    yield "]}"[is_keyed] + "}"


def json_items_of_tiny_values() -> Iterator[str]:
    """Decoded, these take the most memory for their length."""
    item = '{"title": "Pan", "marks": [' + "{}," * (RECORD_CHARACTERS // 3 - 20) + "{}]}"
    yield '{"products": [' + ",".join([item] * 3) + "]}"


def cases() -> Iterator[tuple[str, str, Iterable[str]]]:
    for megabytes in (50, 500):
        yield f"XML feed of {megabytes} MB", "xml", xml_feed(megabytes)
    yield "JSON document of 300 MB", "json", json_feed(300)
    yield "JSON of 100 MB, keyed by id", "json", json_feed(100, is_keyed=True)
    yield (
        "JSON of a million tiny items",
        "json",
        ["[", '{"title":"Pan"},' * 999_999, '{"title":"Pot"}]'],
    )
    yield "JSON items of 8 MB of tiny values", "json", json_items_of_tiny_values()
    yield "Title of 1 MB", "csv", ["title\n", "x" * MB]
    yield "Line of 300 MB", "csv", chain(["title\n"], repeat("x" * MB, 300))
    yield "XML item of 300 MB", "xml", chain(["<rss><item><title>"], repeat("x" * MB, 300))
    yield "XML a million levels deep", "xml", ["<a>" * 10**6]
    yield "JSON a million levels deep", "json", ["[" * 10**6]
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    yield (
        "Entities nested nine deep",
        "xml",
        [f'<!DOCTYPE r [<!ENTITY e0 "x">{entities}]><r>&e9;</r>'],
    )
    yield "gzip that unpacks 1,000-fold", "gz", repeat("x\n" * MB, 200)
    yield "Workbook that unpacks 1,000-fold", "xlsx", repeat("x\n" * MB, 200)


def write(path: Path, pieces: Iterable[str]) -> None:
    if path.suffix == ".xlsx":
        with (
            zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as book,
            book.open("[Content_Types].xml", "w") as entry,
        ):
            entry.writelines(piece.encode() for piece in pieces)
    else:
        with (
            gzip.open(path, "wt")
            if path.suffix == ".gz"
            else path.open("w", encoding="utf-8") as file
        ):
            file.writelines(pieces)


def peak_megabytes() -> int:
    """Linux's own figure, as `ru_maxrss` starts at the parent process's peak."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) // 1024


def parse(path: Path) -> list[str]:
    cap = psutil.Process().memory_info().vms + MEMORY_CAP
    resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
    report, started = Report("it"), time.monotonic()
    with path.open("rb") as stream:
        rows = Counter(
            len(row[2])
            for row in rows_of_file(stream, JobConfig(input=("it",), output="unused"), report)
        )
    outcome = "refused" if report.error else f"{rows.total():,} rows, longest title {max(rows):,}"
    return [
        outcome,
        f"{time.monotonic() - started:.1f}",
        str(peak_megabytes()),
    ]


def rows() -> Iterator[list[str]]:
    for name, ending, pieces in cases():
        with (
            tempfile.TemporaryDirectory() as folder,
            multiprocessing.get_context("spawn").Pool(1) as pool,
        ):
            write(path := Path(folder) / f"feed.{ending}", pieces)
            yield [name, *pool.apply_async(parse, [path]).get(SECONDS_CAP)]


if __name__ == "__main__":
    print_table(["Input", "Outcome", "Seconds", "Peak MB"], rows())
