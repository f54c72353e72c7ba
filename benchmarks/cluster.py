"""Checks that a standalone cluster gives a local run's result, also if it loses an executor."""

import shutil
import subprocess
import sys
import sysconfig
import tempfile
import threading
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks import standalone
from benchmarks.processes import submit
from benchmarks.support import data_path, print_table, read_matches


def cluster_options(master: str, folder: Path) -> list[str]:
    """Executors get the libraries but not this package, which must reach them by --py-files."""
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder / "bare"], check=True)
    python, libraries = folder / "bare/bin/python", sysconfig.get_path("purelib")
    probe = [str(python), "-c", "import upm_spark"]
    if not subprocess.run(
        probe, cwd=folder, env={"PYTHONPATH": libraries}, capture_output=True
    ).returncode:
        sys.exit(
            "upm-spark is installed among the libraries, so shipping it would prove nothing. "
            "Use `make setup`."
        )
    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.executor.memory": "2g",
        "spark.pyspark.driver.python": sys.executable,
        "spark.pyspark.python": python,
        "spark.executorEnv.PYTHONPATH": libraries,
    }
    package = shutil.make_archive(str(folder / "upm_spark"), "zip", ".", "upm_spark")
    pairs = (("--conf", f"{key}={value}") for key, value in settings.items())
    return ["--master", master, "--py-files", package, *(word for pair in pairs for word in pair)]


def kill_an_executor() -> None:
    for process in standalone.processes():
        with suppress(
            psutil.Error
        ):  # an executor's short-lived children may end before they are looked at
            if "CoarseGrainedExecutorBackend" in " ".join(process.cmdline()):
                process.kill()
                return


def kill_during_candidates(finished_stage: str) -> None:
    if finished_stage == "terms":
        threading.Timer(4, kill_an_executor).start()


def rows(source: Path, folder: Path, failures: list[str]) -> Iterator[list[object]]:
    job = ["jobs/match.py", "--input", source, "--output"]
    yield ["Local", f"{submit([*job, folder / 'local']).usage.seconds:.0f}", 0, ""]
    expected = read_matches(folder / "local")
    try:
        options = cluster_options(standalone.start(), folder)
        for losses, name in enumerate(("Cluster", "Cluster, one executor killed")):
            output = folder / f"cluster{losses}"
            profile = submit(
                [*job, output], options, kill_during_candidates if losses else lambda _: None
            )
            is_same = read_matches(output).equals(expected)
            if not is_same or profile.lost_executors != losses:
                failures.append(name)
            yield [
                name,
                f"{profile.usage.seconds:.0f}",
                profile.lost_executors,
                "yes" if is_same else "no",
            ]
    finally:
        standalone.stop()


if __name__ == "__main__":
    failed: list[str] = []
    with tempfile.TemporaryDirectory() as work:
        given = Path(sys.argv[1]) if sys.argv[1:] else data_path("pricerunner")
        print_table(
            ["Run", "Seconds", "Executors lost", "Same `matches`"], rows(given, Path(work), failed)
        )
    sys.exit(f"These went wrong: {'; '.join(failed)}." if failed else 0)
