"""Where a PriceRunner run's processor time goes, beside the floor's. Needs Linux."""

import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from functools import partial
from pathlib import Path

import psutil

from benchmarks.catalogues import write_unlabelled
from benchmarks.processes import submit, submit_floor
from benchmarks.support import load, print_table

COMPILER, TASKS, OTHER_JVM = "JVM's compiler", "Spark tasks", "Planning, Delta's log, other JVM"
WORKERS, DRIVER = "Python workers", "Python driver"
KINDS = (COMPILER, TASKS, OTHER_JVM, WORKERS, DRIVER)
_KIND_OF_THREAD = {
    "C1 Compiler": COMPILER,
    "C2 Compiler": COMPILER,
    "Executor task": TASKS,
    "stdout writer": TASKS,
}


def threads(process: psutil.Process) -> Iterator[tuple[int, str, float]]:
    """Each thread's id, kind and processor seconds so far."""
    words = process.cmdline()  # none while it exits, when a worker would pass for the driver
    is_java, is_worker = process.name() == "java", "-m" in words
    if not words or not (is_java or process.name().startswith("python")):
        return
    for thread in process.threads():
        kind = WORKERS if is_worker else DRIVER
        if is_java:
            name = Path(f"/proc/{process.pid}/task/{thread.id}/comm").read_text()
            kind = next(
                (kind for start, kind in _KIND_OF_THREAD.items() if name.startswith(start)),
                OTHER_JVM,
            )
        yield thread.id, kind, thread.user_time + thread.system_time


def row(name: str, process_of_row: Callable[[], object]) -> list[object]:
    latest: dict[int, tuple[str, float]] = {}
    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(process_of_row)
        while wait([run], timeout=0.5).not_done:
            for process in psutil.Process().children(recursive=True):
                with suppress(psutil.Error, OSError):  # it has just ended
                    latest |= {
                        thread: (kind, seconds) for thread, kind, seconds in threads(process)
                    }
    run.result()
    return [
        name,
        *(round(sum(seconds for own, seconds in latest.values() if own == kind)) for kind in KINDS),
    ]


def rows(folder: Path) -> Iterator[list[object]]:
    source = write_unlabelled(load("pricerunner"), folder / "offers.csv")
    yield row("The floor", partial(submit_floor, source, folder / "floor"))
    for method in ("upm+", "upm", "refined"):
        yield row(
            f"`{method}`",
            partial(
                submit,
                [
                    "jobs/match.py",
                    "--input",
                    source,
                    "--output",
                    folder / method,
                    "--method",
                    method,
                ],
            ),
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as work:
        print_table(["Run", *KINDS], rows(Path(work)))
