"""Starts and stops a standalone Spark cluster on loopback, with a master and two workers."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

FOLDER = Path("out/cluster").absolute()
_STATE = FOLDER / "state.json"
_HOST = "127.0.0.1"


def _free_port() -> int:
    with socket.create_server((_HOST, 0)) as server:
        return int(server.getsockname()[1])


def _launch(name: str, main_class: str, arguments: list[str], ready: str) -> psutil.Process:
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "SPARK_LOCAL_IP": _HOST,
        "SPARK_DAEMON_MEMORY": "512m",
        "SPARK_DAEMON_JAVA_OPTS": "-Dspark.master.rest.enabled=false "
        "-Dlog4j.configurationFile=org/apache/spark/log4j2-defaults.properties",
    }
    environment.pop("PYTHONPATH", None)
    command = [
        "spark-class",
        f"org.apache.spark.deploy.{main_class}",
        "--host",
        _HOST,
        "--webui-port",
        "0",
        *arguments,
    ]
    log = FOLDER / f"{name}.log"
    with log.open("w") as file:
        process = subprocess.Popen(
            command, env=environment, stdout=file, stderr=file, start_new_session=True
        )
    deadline = time.monotonic() + 120
    while ready not in log.read_text():
        if process.poll() is not None or time.monotonic() > deadline:
            process.kill()
            stop()
            sys.exit(f"The {name} did not start. See {log}.")
        time.sleep(0.2)
    return psutil.Process(process.pid)


def start() -> str:
    stop()
    FOLDER.mkdir(parents=True, exist_ok=True)
    port = _free_port()
    url, started = f"spark://{_HOST}:{port}", {}
    launches = [("master", "master.Master", ["--port", str(port)], "ALIVE")]
    for name in ("worker1", "worker2"):
        arguments = ["--cores", "1", "--memory", "3g", "--work-dir", str(FOLDER / name), url]
        launches.append((name, "worker.Worker", arguments, "Successfully registered"))
    for launch in launches:
        process = _launch(*launch)
        started[process.pid] = process.create_time()
        _STATE.write_text(json.dumps(started))
    return url


def processes() -> list[psutil.Process]:
    """The master, the workers and their executors. Start times guard against reused ids."""
    found = []
    for pid, created in (json.loads(_STATE.read_text()) if _STATE.exists() else {}).items():
        with suppress(psutil.Error):
            if abs((process := psutil.Process(int(pid))).create_time() - created) < 2:
                found += [process, *process.children(recursive=True)]
    return found


def stop() -> None:
    for process in processes():
        with suppress(psutil.Error):
            process.kill()
    _STATE.unlink(missing_ok=True)


if __name__ == "__main__":
    if sys.argv[1:] == ["start"]:
        print(f"The cluster is up. Submit to it with --master {start()}")
    else:
        stop()
