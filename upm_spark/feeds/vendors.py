"""Names the vendor of a source that has no vendor column."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence

from upm_spark.errors import InputError

_ENDINGS = re.compile(
    r"(\.(csv|tsv|txt|tab|psv|json|jsonl|ndjson|xml|rss|atom|yml|xlsx|parquet|pq|gz|gzip|zip))+$",
    re.I,
)


def _names(source: str) -> tuple[str, str]:
    """The file's name without its endings, and the same with its folder in front."""
    if source.startswith("`"):  # a catalog table
        *_, folder, name = ["", *source.strip("`").split("`.`")]
    else:
        *_, folder, name = ["", *source.split("/")]
    stem = _ENDINGS.sub("", name)
    return stem, f"{folder}/{stem}"


def name_vendors(
    unnamed: Sequence[str], source_count: int, pattern: str | None, is_known: Callable[[str], bool]
) -> dict[str, str]:
    """Among several sources each is a vendor. One alone is a vendor only if an earlier run knew it as one."""
    if pattern:
        return {source: _by_pattern(source, pattern) for source in unnamed}
    folders = defaultdict(set)
    for stem, long_name in map(_names, unnamed):
        folders[stem].add(long_name)
    vendors = {}
    for source in unnamed:
        stem, long_name = _names(source)
        if len(folders[stem]) > 1 or is_known(long_name):
            vendors[source] = long_name
        elif source_count > 1 or is_known(stem):
            vendors[source] = stem
    return vendors


def _by_pattern(source: str, pattern: str) -> str:
    found = re.search(pattern, source.rpartition("/")[2]) or re.search(pattern, source)
    if not found or not (vendor := found[1 if found.re.groups else 0]):
        raise InputError(
            f"--vendor-pattern finds no vendor in {source}. Correct the pattern, or rename the file."
        )
    return vendor
