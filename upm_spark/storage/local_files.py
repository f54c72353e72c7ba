"""What every file system offers, and this machine's own, which needs no Spark."""

import os
import re
import shutil
import stat
from abc import ABC, abstractmethod
from pathlib import Path
from typing import NamedTuple

from upm_spark.storage.paths import canonical, child, for_python, name_of

# What Spark's readers pass over. A partition's folder may start with an underscore.
HIDDEN_FROM_SPARK = re.compile(r"\.|_[^=]*$|.*\._COPYING_$")


class Entry(NamedTuple):
    """A file or a folder."""

    path: str
    is_folder: bool
    size: int = 0


class FileSystem(ABC):
    """One means of access to files."""

    @abstractmethod
    def find(self, path: str) -> Entry | None:
        """What is at the path, which is taken literally."""

    @abstractmethod
    def entries(self, folder: str) -> list[Entry]:
        """What is directly in a folder that `find` or `entries` gave."""

    @abstractmethod
    def remove(self, path: str) -> None:
        """Remove a folder and all that it holds."""

    def exists(self, path: str) -> bool:
        """Whether anything is at the path."""
        return self.find(path) is not None

    def holds_data(self, path: str) -> bool:
        """Whether the path is a file, or a folder that is not empty."""
        found = self.find(path)
        return found is not None and (not found.is_folder or bool(self.names(path)))

    def names(self, folder: str, prefix: str = "") -> list[str] | None:
        """The names in a folder that start with the prefix. None if the platform hides them."""
        found = self.find(folder)
        entries = self.entries(found.path) if found and found.is_folder else []
        return [name for entry in entries if (name := name_of(entry.path)).startswith(prefix)]


class LocalFiles(FileSystem):
    """Local and mounted files, through Python."""

    def find(self, path: str) -> Entry | None:
        """A link that leads nowhere is a file, so that reading it fails aloud."""
        local = Path(for_python(path) or path)
        try:
            status = local.stat()
        except (FileNotFoundError, NotADirectoryError):
            return Entry(canonical(path), False) if local.is_symlink() else None
        return Entry(canonical(path), stat.S_ISDIR(status.st_mode), status.st_size)

    def entries(self, folder: str) -> list[Entry]:
        """Leaves out what disappears meanwhile."""
        found = (self.find(child(folder, name)) for name in self.names(folder))
        return [entry for entry in found if entry]

    def names(self, folder: str, prefix: str = "") -> list[str]:
        """Looks at no entry itself."""
        try:
            names = os.listdir(for_python(folder) or folder)  # noqa: PTH208
        except (FileNotFoundError, NotADirectoryError):
            return []
        return [name for name in names if name.startswith(prefix)]

    def remove(self, path: str) -> None:
        """Another run may be removing it too."""
        shutil.rmtree(for_python(path) or path, ignore_errors=True)
