"""Wildcards, as `--input` and the pattern of a `[[source]]` spell them. This lists no files."""

import re
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase

from upm_spark.redaction import without_secrets

# The end of a path that Spark has written one part of a table to.
PART_FILE = re.compile(r"(?:/[^/=]+=[^/]*)*/part-(?:[rm]-)?\d[^/]*$")
_ALTERNATIVES = re.compile(r"(?<!\\)\{([^{}]*,[^{}]*)\}")


def alternatives(pattern: str) -> Iterator[str]:
    """Yields the pattern once for each choice in its `{a,b}`."""
    if not (braces := _ALTERNATIVES.search(pattern)):
        yield pattern
        return
    for choice in braces[1].split(","):
        yield from alternatives(pattern[: braces.start()] + choice + pattern[braces.end() :])


def fits_name(name: str, pattern: str) -> bool:
    """Whether one name fits. Hadoop's spellings work too: an escaping backslash, and `[^a]`."""
    pattern = re.sub(r"\\(.)|\[\^", lambda sign: f"[{sign[1]}]" if sign[1] else "[!", pattern)
    return fnmatchcase(name, pattern)


def fits_source(pattern: str, path: str) -> bool:
    """Whether the pattern fits the source's name or, if it has a slash, the end of its path.

    A part-file also goes by its folder's name. A catalog table, whose path is in backticks, goes
    by its name with or without the schema, in any letter case.
    """
    pattern, path = without_secrets(pattern), without_secrets(path)
    if path.startswith("`"):
        names = path.lower().strip("`").split("`.`")
        paths = {".".join(names[start:]) for start in range(len(names))}
        pattern = pattern.lower().replace("`", "")
    else:
        paths = {path.rstrip("/"), PART_FILE.sub("", path)}
    # Only the end of a path is compared, so where a relative pattern starts does not matter.
    pattern = re.sub(r"^(\.\.?/|~/)+", "", pattern)
    if pattern.endswith("/"):
        pattern += "**"
    return any(
        _fits_end(each.split("/"), choice.split("/"))
        for each in paths
        for choice in {pattern, *alternatives(pattern)}
    )


def _fits_end(names: Sequence[str], patterns: Sequence[str]) -> bool:
    # The places among the names that the patterns so far can lead to.
    places = set(range(len(names)))
    for pattern in patterns:
        if pattern == "**" and places:
            places = set(range(min(places), len(names) + 1))
            continue
        places = {
            at + 1
            for at, name in enumerate(names)
            if at in places and (name == pattern or fits_name(name, pattern))
        }
    return len(names) in places
