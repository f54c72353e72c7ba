"""Writes one file whole, or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from upm_spark.errors import OutputError
from upm_spark.storage.paths import for_python


@contextmanager
def replacing(name: str) -> Iterator[Path]:
    """Gives a temporary path, which replaces the named file if the block raises nothing."""
    local = for_python(name)
    if local is None:
        raise OutputError(
            f"{name} is a URI. Name a file on this machine or on a mounted volume, "
            "and copy it there."
        )
    target = Path(local).expanduser()
    if target.is_dir():
        raise OutputError(f"{name} is a folder. Name a file.")
    partial = target.with_name(f".{target.name}.{os.getpid()}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        partial.replace(target)
    except OSError as error:
        reason = error.strerror or error
        raise OutputError(f"Cannot write {name}: {reason}. Choose another file.") from error
    finally:
        with suppress(OSError):
            partial.unlink()
