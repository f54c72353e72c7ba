"""Puts Delta's jars and settings inside the pyspark package, where `spark-submit` finds them."""

import os
import shutil
from importlib import metadata, resources
from pathlib import Path

from upm_spark.errors import SetupError
from upm_spark.local.jars import DELTA_JAR_PATTERNS, Jar, fetch, required_jars
from upm_spark.progress import log


def require_java() -> None:
    """Raises SetupError unless Java is in JAVA_HOME or, where that is unset, on the PATH."""
    home = os.environ.get("JAVA_HOME")
    if not shutil.which("java", path=str(Path(home) / "bin") if home else None):
        raise SetupError(
            "Java was not found: Spark needs Java 17 or 21 on the PATH or in JAVA_HOME."
        )


def pip_spark_home() -> Path | None:
    """Returns the folder of the Spark that pip installed, unless SPARK_HOME chooses another."""
    import pyspark

    home = Path(pyspark.__file__).parent
    chosen = os.environ.get("SPARK_HOME")
    is_chosen = not chosen or Path(chosen).resolve() == home.resolve()
    return home if is_chosen and (home / "jars").is_dir() else None


def install_delta(spark_home: Path) -> None:
    """Adds missing jars and settings. With all in place it needs no network and writes nothing."""
    try:
        jars = required_jars(metadata.version("pyspark"), metadata.version("delta-spark"))
    except metadata.PackageNotFoundError as error:
        raise SetupError(
            "delta-spark is not installed. Install upm-spark with its [local] extra."
        ) from error
    try:
        _install_jars(jars, spark_home / "jars")
        for name in ("spark-defaults.conf", "log4j2.properties"):
            content = resources.files("upm_spark.local").joinpath(name).read_bytes()
            _install_settings(content, spark_home / "conf" / name)
    except OSError as error:
        raise SetupError(
            f"Cannot write to {spark_home}: {error.strerror}. Use a virtual environment."
        ) from error


def _install_jars(jars: list[Jar], folder: Path) -> None:
    """Also removes the jars of other versions, which pip leaves behind when it upgrades."""
    for jar in jars:
        if not (folder / jar.file_name).exists():
            log.info("Fetching %s", jar.file_name)
            _write_whole(folder / jar.file_name, fetch(jar))
    present = {path for pattern in DELTA_JAR_PATTERNS for path in folder.glob(pattern)}
    for stale in present - {folder / jar.file_name for jar in jars}:
        stale.unlink(missing_ok=True)


def _install_settings(content: bytes, target: Path) -> None:
    """Leaves a user's own file alone, which it tells by the first line."""
    current = target.read_bytes() if target.exists() else None
    is_ours = current is None or current.startswith(content.splitlines()[0])
    if is_ours and current != content:
        _write_whole(target, content)


def _write_whole(target: Path, content: bytes) -> None:
    """An interrupted set-up must not leave half a jar on Spark's class path."""
    target.parent.mkdir(exist_ok=True)
    partial = target.with_name(f".{target.name}.{os.getpid()}")
    partial.write_bytes(content)
    partial.replace(target)
