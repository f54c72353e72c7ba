"""A running stage shows on a terminal, and leaves one line in a log."""

import os
import pty
import subprocess
import sys
from contextlib import suppress

import pytest

from upm_spark.terminal import live_line

# The stage ends once its input does.
STAGE = """
import sys
from upm_spark import cli, terminal
from upm_spark.progress import Progress
terminal._SHORTEST_SHOWN, terminal._SECONDS_BETWEEN_REDRAWS = 0, 0.01
with cli._progress_on_standard_error(), Progress().stage("terms") as stage:
    Progress().warn("a remark")
    sys.stdin.read()
    stage.outcome = "5 offers"
"""


@pytest.mark.parametrize(
    ("done", "total", "line"),
    [(0, 0, "terms            75 s"), (3, 12, "terms            75 s  [#####               ] 3/12 tasks")],
)
def test_the_live_line(done, total, line):
    assert live_line("terms", 75.2, done, total) == line


def test_a_terminal_shows_the_stage_while_it_runs_and_then_only_its_last_line():
    ours, theirs = pty.openpty()
    command, environment = [sys.executable, "-c", STAGE], os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=theirs, env=environment):
        os.close(theirs)
        shown = b""
        while b"\x1b[Kterms" not in shown.partition(b"remark")[2]:
            shown += os.read(ours, 1000)
    with suppress(OSError):  # how Linux ends a terminal's output
        while more := os.read(ours, 1000):
            shown += more
    os.close(ours)
    left_standing = [line.rpartition("\x1b[K")[2].split() for line in shown.decode().split("\r\n")]
    assert [words[:1] + words[-2:] for words in left_standing] == [
        ["warning:", "a", "remark"],
        ["terms", "5", "offers"],
        [],
    ]


def test_a_log_gets_one_line_for_a_stage():
    logged = subprocess.run([sys.executable, "-c", STAGE], input=b"", capture_output=True, check=True).stderr
    assert [line.split()[0] for line in logged.split(b"\n")[:-1]] == [b"warning:", b"terms"]
    assert b"\r" not in logged
