"""Runs one whole `spark-submit` process, and measures it and each of its stages."""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from benchmarks.support import Usage, measured
from upm_spark.session import DELTA

_STAGE_LINE = re.compile(r"([a-z]+) +(\d+\.\d) s")


@dataclass
class Stage:
    name: str
    start: float
    end: float
    # Rows that tasks wrote, to shuffles and to files. A parcel of records is one row.
    rows: int = 0
    shuffle_bytes: int = 0
    jobs: int = 0
    # The most that one task held in the JVM for sorts, joins and aggregations.
    task_bytes: int = 0


@dataclass
class Profile:
    usage: Usage
    stages: list[Stage] = field(default_factory=list)
    lost_executors: int = 0


def submit(
    script: Sequence[object],
    options: Sequence[object] = (),
    on_stage: Callable[[str], None] = lambda _: None,
    variables: Mapping[str, str] | None = None,
) -> Profile:
    """The progress lines tell stages apart, and Spark's event log has their rows and bytes."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, **(variables or {})}
    with tempfile.TemporaryDirectory() as events:
        log = {"enabled": "true", "dir": events, "compress": "false", "rolling.enabled": "false"}
        settings = [f"spark.eventLog.{key}={value}" for key, value in log.items()]
        command = [
            "spark-submit",
            *(word for each in settings for word in ("--conf", each)),
            *options,
            *script,
        ]
        stages = []
        with (
            measured(with_self=False) as usage,
            subprocess.Popen(
                list(map(str, command)),
                env=environment,
                text=True,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
            ) as process,
        ):
            for line in process.stdout or ():
                print(line, end="", file=sys.stderr)
                if found := _STAGE_LINE.match(line):
                    stages.append(Stage(found[1], time.time() - float(found[2]), time.time()))
                    on_stage(found[1])
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, process.args)
        profile = Profile(usage, stages)
        for event in _events(Path(events)):
            _count(event, profile)
    return profile


def submit_floor(source: Path, output: Path) -> Profile:
    """Runs `floor.py` on an untuned Spark: one with no conf folder and only Delta's settings."""
    options = [word for key, value in DELTA.items() for word in ("--conf", f"{key}={value}")]
    with tempfile.TemporaryDirectory() as empty:
        script = ["benchmarks/floor.py", source, output]
        return submit(script, options, variables={"SPARK_CONF_DIR": empty})


def run_command(*arguments: object) -> Profile:
    """Runs one `upm-spark` command."""
    with measured(with_self=False) as usage:
        command = [sys.executable, "-m", "upm_spark", *map(str, arguments)]
        subprocess.run(command, check=True, stdout=sys.stderr)
    return Profile(usage)


def _events(folder: Path) -> Iterator[dict[str, Any]]:
    for path in folder.glob("[!.]*"):
        with path.open() as lines:
            yield from (
                json.loads(line) for line in lines if line.startswith('{"Event":"SparkListener')
            )


def _count(event: dict[str, Any], profile: Profile) -> None:
    def stage_at(milliseconds: int) -> Stage:
        return next(
            (stage for stage in profile.stages if milliseconds / 1000 <= stage.end), Stage("", 0, 0)
        )

    if event["Event"] == "SparkListenerExecutorRemoved":
        profile.lost_executors += 1
    elif event["Event"] == "SparkListenerJobStart":
        stage_at(event["Submission Time"]).jobs += 1
    elif metrics := event.get("Task Metrics"):
        stage = stage_at(event["Task Info"]["Launch Time"])
        shuffle = metrics["Shuffle Write Metrics"]
        stage.rows += (
            shuffle["Shuffle Records Written"] + metrics["Output Metrics"]["Records Written"]
        )
        stage.shuffle_bytes += shuffle["Shuffle Bytes Written"]
        stage.task_bytes = max(stage.task_bytes, metrics["Peak Execution Memory"])
