"""Finds what a path with wildcards stands for, in the same way on every file system."""

import re
from collections.abc import Callable, Iterator, Sequence

from upm_spark.patterns import alternatives, fits_name
from upm_spark.storage.local_files import HIDDEN_FROM_SPARK, Entry, FileSystem
from upm_spark.storage.paths import child, name_of, split_root

# Besides Spark's hidden names: what Office and Windows leave, and EMR's markers for folders.
_CLUTTER = re.compile(r"~\$|(thumbs\.db|desktop\.ini|.*_\$folder\$)$", re.IGNORECASE)
_WILDCARD = re.compile(r"[*?[\\]")


def is_hidden(name: str) -> bool:
    """Whether a folder's listing and a wildcard pass over this name."""
    return bool(HIDDEN_FROM_SPARK.match(name) or _CLUTTER.match(name))


def matches(files: FileSystem, pattern: str, is_left_out: Callable[[str], bool]) -> Iterator[Entry]:
    """Yields what `*`, `?`, `[a-c]`, `{a,b}` and `**` match, apart from what is left out."""
    for alternative in alternatives(pattern):
        root, path = split_root(alternative)
        names = path.split("/")
        plain = next((at for at, name in enumerate(names) if _WILDCARD.search(name)), len(names))
        if alternative == pattern and plain == len(names):
            continue
        if start := files.find(root + ("/".join(names[:plain]) or "/")):
            found = _matches(files, start, names[plain:], is_left_out)
            yield from (entry for entry in found if not is_left_out(entry.path))


def _matches(
    files: FileSystem, entry: Entry, patterns: Sequence[str], is_left_out: Callable[[str], bool]
) -> Iterator[Entry]:
    if not patterns or (entry.is_folder and list(patterns) == ["**"]):
        yield entry
        return
    if not entry.is_folder:
        return
    pattern, rest = patterns[0], patterns[1:]
    if pattern == "**":
        yield from _matches(files, entry, rest, is_left_out)
        pattern, rest = "*", patterns
    elif named := files.find(child(entry.path, pattern)):  # such as a folder "feeds [new]"
        yield from _matches(files, named, rest, is_left_out)
        return
    if _WILDCARD.search(pattern):
        for below in sorted(files.entries(entry.path)):
            name = name_of(below.path)
            if fits_name(name, pattern) and not is_hidden(name) and not is_left_out(below.path):
                yield from _matches(files, below, rest, is_left_out)
