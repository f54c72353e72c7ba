"""How a path is spelled: by the user, for Python and for Spark."""

import os
import posixpath
import re
from collections.abc import Sequence
from functools import reduce
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # `inspect` spells paths without Spark
    from pyspark.sql import DataFrame, DataFrameReader

# One letter before a colon is a Windows drive.
_URI = re.compile(r"([a-zA-Z][a-zA-Z0-9+.-]+):(?://([^/]*)|(?=/))(.*)", re.DOTALL)
_FILE_SCHEME = re.compile(r"file:(//)?(/(?=[a-zA-Z]:/)|(?=/))")
_NAME_PART = r"(?:[\w-]+|`(?:[^`]|``)+`)"
_WILDCARD = re.compile(r"([][*?{}\\])")
# Hadoop cannot name the checksum of a local file that has a colon in its name.
_WITHOUT_CHECKSUMS = {
    "fs.file.impl": "org.apache.hadoop.fs.RawLocalFileSystem",
    "fs.file.impl.disable.cache": "true",
}


def on_databricks() -> bool:
    """Whether this process runs on Databricks' compute."""
    return "DATABRICKS_RUNTIME_VERSION" in os.environ


def is_uri(path: str) -> bool:
    """Whether the path starts with a scheme, such as `s3:/`."""
    return _URI.match(path) is not None


def name_parts(text: str) -> list[str]:
    """The parts of a dotted catalog name. Empty if the text is a path, or an existing file."""
    if not re.fullmatch(rf"{_NAME_PART}(?:\.{_NAME_PART})*", text) or Path(text).exists():
        return []
    return [
        part[1:-1].replace("``", "`") if part[0] == "`" else part
        for part in re.findall(_NAME_PART, text)
    ]


def absolute(path: str) -> str:
    """The path from the root, as executors do not share the driver's working directory."""
    return path.rstrip("/") if is_uri(path) else Path(path).expanduser().absolute().as_posix()


def split_root(path: str) -> tuple[str, str]:
    """The scheme with its bucket or host, as Hadoop prints them, and the rest of the path."""
    if not (uri := _URI.match(path)):
        return "", path
    scheme, authority, rest = uri.groups()
    root = f"{scheme}://{authority}" if authority else f"{scheme}:"
    return root, posixpath.normpath("/" + rest.lstrip("/"))


def canonical(path: str) -> str:
    """The path as Hadoop prints it: `file:///a//b/` is `file:/a/b`."""
    return "".join(split_root(path))


def child(folder: str, name: str) -> str:
    """The path of an entry of the folder."""
    return f"{folder.rstrip('/')}/{name}"


def name_of(path: str) -> str:
    """The last part of the path."""
    return path.rstrip("/").rpartition("/")[2]


def for_python(path: str) -> str | None:
    """A local path or a `file:` URI as `open` takes it. None for any other URI."""
    if scheme := _FILE_SCHEME.match(path):
        return path[scheme.end() :]
    return None if is_uri(path) else path


def for_spark(local: str) -> str:
    """A local path as Spark takes it. With no scheme, it would look on its default file system."""
    if is_uri(local) or (on_databricks() and local.startswith("/Volumes/")):
        return local
    if on_databricks() and local.startswith("/dbfs/"):
        return "dbfs:" + local.removeprefix("/dbfs")
    return "file:/" + local.lstrip("/")


def identity(path: str) -> str:
    """A text that is equal for the spellings of one path."""
    path = re.sub(r"^(dbfs:|/dbfs)(?=/)", "", canonical(path))
    if (local := for_python(path)) is not None:
        return os.path.realpath(local)
    return re.sub(r"^s3[an]:", "s3:", path)


def literal(path: str) -> str:
    """The path with wildcards escaped, as Spark's readers take every path as a glob."""
    return _WILDCARD.sub(r"\\\1", path)


def defeats_globs(path: str) -> bool:
    """Hadoop's globs fail on a colon, even where every wildcard is escaped."""
    return ":" in split_root(path)[1] and _WILDCARD.search(path) is not None


def load_literally(reader: "DataFrameReader", paths: Sequence[str]) -> "DataFrame":
    """Reads exactly these files or folders. Over Spark Connect, none may defeat globs."""
    if any(path.startswith("file:") and ":" in split_root(path)[1] for path in paths):
        reader = reader.options(**_WITHOUT_CHECKSUMS)
    # Spark Connect drops the option below, and would then take the name for a pattern.
    is_connect = type(reader).__module__.startswith("pyspark.sql.connect")
    apart = set() if is_connect else set(filter(defeats_globs, paths))
    escaped = [literal(path) for path in paths if path not in apart]
    frames = [reader.load(escaped)] if escaped else []
    # One at a time, since with this option Spark may read each of several paths several times.
    frames += [reader.option("__globPaths__", "false").load(path) for path in sorted(apart)]
    return reduce(lambda one, other: one.unionByName(other), frames)
