"""A class-data archive, from which the JVM maps the job's classes instead of loading each anew.

Its name holds a fingerprint of Java and the jars, so a stale one is never offered, and its size, as
the JVM would crash on one that is cut short. The JVM finds other damage, and starts without it.
"""

import hashlib
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from upm_spark.local.java import java_identity, java_version
from upm_spark.progress import log

_FOLDER = "upm-spark-classes"
# Earlier ones cannot write an archive as they exit.
_FIRST_JAVA = 13
_QUIET = ("-Xshare:auto", "-Xlog:cds=off", "-Xlog:cds+dynamic=off")
_DEMO = "from upm_spark.cli import main\nmain(['demo', '--output', 'out'])\n"
# Ten times what a slow machine takes.
_TIMEOUT_SECONDS = 900


def find_archive(spark_home: Path) -> Path | None:
    """The whole archive for this Java and these jars, if there is one."""
    found = (spark_home / _FOLDER).glob(f"{_fingerprint(spark_home)}-*.jsa")
    return next((path for path in found if path.stem.endswith(f"-{path.stat().st_size}")), None)


def archive_path(spark_home: Path, size: int) -> Path:
    """Where an archive of that many bytes belongs."""
    return spark_home / _FOLDER / f"{_fingerprint(spark_home)}-{size}.jsa"


def _fingerprint(spark_home: Path) -> str:
    jars = sorted(jar for jar in (spark_home / "jars").glob("*.jar") if jar.exists())
    facts = [java_identity(), *((str(jar.resolve()), *_size_and_time(jar)) for jar in jars)]
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


def _size_and_time(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, int(status.st_mtime)


def archive_options(spark_home: Path) -> list[str]:
    """The JVM's options for using the archive, or none if there is none."""
    archive = find_archive(spark_home)
    if archive is None:
        return []
    # Without the check, a damaged archive could crash the JVM.
    return [f"-XX:SharedArchiveFile={archive}", "-XX:+VerifySharedSpaces", *_QUIET]


def make_archive(spark_home: Path) -> None:
    """Record the classes that the demo loads, unless that is done. A failure is only noted."""
    folder = spark_home / _FOLDER
    failed = folder / f"{_fingerprint(spark_home)}.failed"
    if find_archive(spark_home) or failed.exists() or int(java_version() or 0) < _FIRST_JAVA:
        return
    log.info("Recording Spark's classes, so that jobs start sooner. This takes a minute, once.")
    try:
        folder.mkdir(exist_ok=True)
        for stale in (*folder.glob("*.jsa"), *folder.glob("*.failed")):
            stale.unlink(missing_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as work:
            output = _record(spark_home, Path(work))
            if (recorded := Path(work, "classes.jsa")).exists():
                recorded.replace(archive_path(spark_home, recorded.stat().st_size))
                return
        failed.write_bytes(output)
        cause = f"see {failed}, and remove that file to try again"
    except (OSError, subprocess.TimeoutExpired) as error:
        cause = str(error)
    log.info("note: Jobs will start without recorded classes, a few seconds later: %s.", cause)


def _record(spark_home: Path, work: Path) -> bytes:
    """Leaves `classes.jsa` in the folder if all goes well, and returns what Spark printed."""
    (work / "match.py").write_text(_DEMO)
    environment = os.environ | {
        "SPARK_HOME": str(spark_home),
        "PYSPARK_PYTHON": sys.executable,
        "PYSPARK_DRIVER_PYTHON": sys.executable,
        "SPARK_SUBMIT_OPTS": " ".join(["-XX:ArchiveClassesAtExit=classes.jsa", *_QUIET]),
    }
    environment.pop("SPARK_REMOTE", None)
    demo = subprocess.run(
        [spark_home / "bin" / "spark-submit", "--master", "local[*]", "match.py"],
        cwd=work,
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        timeout=_TIMEOUT_SECONDS,
        check=False,
    )
    if demo.returncode:
        (work / "classes.jsa").unlink(missing_ok=True)
    return demo.stdout
