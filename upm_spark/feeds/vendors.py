"""Names the vendor of a source that has no vendor column."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence

from upm_spark.config import JobConfig
from upm_spark.errors import InputError
from upm_spark.feeds.file_names import file_names, path_parts, split_name


def vendors_of(
    has_column: Mapping[str, bool],
    sources: Collection[str],
    config: JobConfig,
    is_known: Callable[[str], bool],
) -> dict[str, str]:
    """Maps each source whose vendor comes from its `[[source]]` entry or its name to that vendor.

    `has_column` says of each of the `sources` that could be read whether it has a vendor column.
    """
    given = {source: name for source in has_column if (name := config.settings_of(source).vendor)}
    unnamed = sorted(source for source, has in has_column.items() if not (has or source in given))
    # The numbered parts of a feed count as one source.
    feeds = {file_names(each) if split_name(path_parts(each)[-1])[1] else each for each in sources}
    return name_vendors(unnamed, len(feeds), config.vendor_pattern, is_known) | given


def stated_vendor(source: str, config: JobConfig) -> str | None:
    """The vendor that the source's `[[source]]` entry or --vendor-pattern gives, if either does."""
    pattern = config.vendor_pattern
    return config.settings_of(source).vendor or (_search(source, pattern) if pattern else None)


def name_vendors(
    unnamed: Sequence[str], source_count: int, pattern: str | None, is_known: Callable[[str], bool]
) -> dict[str, str]:
    """Maps each source in `unnamed` to a vendor, by the pattern or else by its file's name.

    Among several sources each is a vendor. One alone is a vendor only if an earlier run knew it.
    """
    if pattern:
        return {source: _by_pattern(source, pattern) for source in unnamed}
    long_names = defaultdict(set)
    for stem, long_name in map(file_names, unnamed):
        long_names[stem].add(long_name)
    vendors = {}
    for source in unnamed:
        stem, long_name = file_names(source)
        if len(long_names[stem]) > 1 or is_known(long_name):
            vendors[source] = long_name
        elif source_count > 1 or is_known(stem):
            vendors[source] = stem
    return vendors


def _search(source: str, pattern: str) -> str | None:
    found = re.search(pattern, source.rpartition("/")[2]) or re.search(pattern, source)
    return found[1 if found.re.groups else 0] if found else None


def _by_pattern(source: str, pattern: str) -> str:
    if not (vendor := _search(source, pattern)):
        raise InputError(
            f"--vendor-pattern finds no vendor in {source}. "
            "Correct the pattern, or rename the file."
        )
    return vendor
