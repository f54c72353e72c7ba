"""Puts Delta's jars and settings inside the pyspark package, where `spark-submit` finds them."""

import os
from importlib import metadata, resources
from pathlib import Path

from upm_spark.errors import SetupError
from upm_spark.local.jars import DELTA_JAR_PATTERNS, Jar, fetch, minor_version, required_jars
from upm_spark.local.java import refuse_unsupported_java, spark_env
from upm_spark.progress import log

_SETTINGS = ("spark-defaults.conf", "log4j2.properties")


def pip_spark_home() -> Path | None:
    """Returns the folder of the Spark that pip installed, unless SPARK_HOME chooses another."""
    import pyspark

    home = Path(pyspark.__file__).parent
    chosen = os.environ.get("SPARK_HOME")
    is_chosen = not chosen or Path(chosen).resolve() == home.resolve()
    return home if is_chosen and (home / "jars").is_dir() else None


def install_delta(spark_home: Path) -> None:
    """Adds missing jars and settings. With all in place it needs no network and writes nothing."""
    jars = _fitting_jars()
    package = resources.files("upm_spark.local")
    settings = {name: package.joinpath(name).read_bytes() for name in _SETTINGS}
    settings["spark-env.sh"] = spark_env(minor_version(metadata.version("pyspark")))
    try:
        _install_jars(jars, spark_home / "jars")
        for name, content in settings.items():
            _install_settings(content, spark_home / "conf" / name)
    except OSError as error:
        raise SetupError(
            f"Cannot write to {spark_home}: {error.strerror}. Use a virtual environment."
        ) from error


def check_submitted_spark() -> None:
    """Raises SetupError if spark-submit has started a JVM in which the job cannot run."""
    refuse_unsupported_java()
    home = pip_spark_home()
    try:
        stale = _stale_jars(_fitting_jars(), home / "jars") if home else []
    except SetupError:
        return  # then the user has chosen the jars
    if stale:
        raise SetupError(
            f"{stale[0].name} is left from another version of Spark or Delta. "
            "Run `upm-spark setup` again."
        )


def _fitting_jars() -> list[Jar]:
    try:
        return required_jars(metadata.version("pyspark"), metadata.version("delta-spark"))
    except metadata.PackageNotFoundError as error:
        raise SetupError(
            "delta-spark is not installed. Install upm-spark with its [local] extra."
        ) from error


def _install_jars(jars: list[Jar], folder: Path) -> None:
    for jar in jars:
        if not (folder / jar.file_name).exists():
            log.info("Fetching %s", jar.file_name)
            _write_whole(folder / jar.file_name, fetch(jar))
    for stale in _stale_jars(jars, folder):
        stale.unlink(missing_ok=True)


def _stale_jars(jars: list[Jar], folder: Path) -> list[Path]:
    """Delta's jars of other versions, which pip leaves behind when it upgrades."""
    present = {path for pattern in DELTA_JAR_PATTERNS for path in folder.glob(pattern)}
    return sorted(present - {folder / jar.file_name for jar in jars})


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
