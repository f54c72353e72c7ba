"""Checks that Java is there, in a version that the installed Spark runs on."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from importlib import resources
from pathlib import Path

from upm_spark.errors import SetupError

# Spark's minor version: the versions of Java that its documentation names.
_JAVAS = {
    "3.5": ("8", "11", "17"),
    "4.0": ("17", "21"),
    "4.1": ("17", "21"),
    "4.2": ("17", "21", "25"),
}
_FIX = "Install Java 17, and set JAVA_HOME to its folder."


def require_java() -> None:
    """Raises SetupError unless JAVA_HOME or, where that is unset, the PATH has a suitable Java."""
    if _java_program() is None:
        home = os.environ.get("JAVA_HOME")
        place = f"in JAVA_HOME, which is {home}" if home else "on the PATH"
        raise SetupError(f"Java was not found {place}. {_FIX}")
    refuse_unsupported_java()


def refuse_unsupported_java() -> None:
    """Raises SetupError for a Java that this Spark does not support.

    A platform's own build, such as "3.5.5+amzn.0", supports what the platform says, and passes.
    """
    import pyspark

    release = re.fullmatch(r"(\d+\.\d+)\.\d+", pyspark.__version__)
    if release and release[1] in _JAVAS:
        java = java_version()
        if java and java not in _JAVAS[release[1]]:
            raise SetupError(_refusal(release[1], java))


def spark_env(spark: str) -> bytes:
    """Returns a spark-env.sh that makes the same check for this minor version of Spark."""
    template = resources.files("upm_spark.local").joinpath("spark-env.sh").read_text()
    script = template.replace("SUPPORTED", "|".join(_JAVAS[spark]))
    script = script.replace("REFUSAL", _refusal(spark, "$upm_java"))
    # By one name, however this Python was started, so that the script need not be written again.
    python = Path(sys.executable).with_name("python3")
    return script.replace("PYTHON_PROGRAM", shlex.quote(str(python))).encode()


def _refusal(spark: str, java: str) -> str:
    *older, newest = _JAVAS[spark]
    return f"Spark {spark} runs on Java {', '.join(older)} or {newest}, not on Java {java}. {_FIX}"


def _java_program() -> str | None:
    home = os.environ.get("JAVA_HOME")
    return shutil.which("java", path=str(Path(home) / "bin") if home else None)


def java_identity() -> str:
    """A text that changes with the Java that Spark would start."""
    program = _java_program()
    return f"{Path(program).resolve()} {_full_version(program)!r}" if program else ""


def java_version() -> str | None:
    """The major version, if Java tells it."""
    program = _java_program()
    # Java 8 calls itself 1.8.0.
    found = program and re.search(rb'full version "(?:1\.)?(\d+)', _full_version(program))
    return found[1].decode() if found else None


def _full_version(program: str) -> bytes:
    """Unlike -version, -fullversion starts no JVM."""
    try:
        answer = subprocess.run([program, "-fullversion"], capture_output=True, check=False)
    except OSError as error:
        raise SetupError(f"Cannot run {program}: {error.strerror}. {_FIX}") from error
    return answer.stderr + answer.stdout
