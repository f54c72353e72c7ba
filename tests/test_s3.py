"""Whole runs with input and output on s3a, against a real S3 server on loopback."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests import s3
from tests.support import own_spark, product_ids, read_table

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parent.parent
PLACES = str(ROOT / "tests/test_places.py")
FEEDS = {
    "feeds/north.csv": "id,title\nn1,Acme X100 camera\nn2,Borel K7 kettle\n",
    "feeds/south at 12:30.jsonl": '{"id": "s1", "title": "acme X100"}\n{"id": "s2", "title": "Cygna T9 toaster"}\n',
    "later/east.csv": "id,title,shop\ne1,Borel K7 kettle,east\n",
    "last/west.csv": "id,title,shop\nw1,Cygna T9 toaster,west\nw2,Dorik M3 mixer,west\n",
}
# Inside the input, where a later run must not take it for feeds.
OUTPUT = "feeds/out"


@pytest.fixture
def bucket():
    with s3.serving() as bucket:
        yield bucket


def process(bucket, kind, steps, folder, paths="s3a"):
    environment = own_spark(SPARK_TESTING="1", PYTHONPATH=str(ROOT), UPM_TEST_PATHS=paths)
    environment[s3.ENDPOINT_VARIABLE] = bucket.endpoint
    command = [sys.executable, "-m", "tests.on_s3", kind, json.dumps(steps)]
    return subprocess.run(command, cwd=folder, env=environment, start_new_session=True).returncode


def match(*sources):
    inputs = [f"{s3.Bucket.uri}/{source}" for source in sources]
    return ["match", "--input", *inputs, f"--output={s3.Bucket.uri}/{OUTPUT}", "--method=upm+"]


def scratch_in(bucket):
    return [key for key in bucket.keys(OUTPUT) if "_upm_scratch" in key]


@pytest.mark.parametrize("kind", ["classic", pytest.param("connect", marks=pytest.mark.long)])
def test_a_snapshot_an_update_a_killed_run_and_the_next(bucket, tmp_path, kind):
    for key, content in FEEDS.items():
        bucket.put(key, content)
    everything = match("feeds", "la*/*.csv")
    steps = [
        match("feeds/*"),
        ["download", OUTPUT, "first"],
        [*match("later"), "--mode=update"],
        ["download", OUTPUT, "updated"],
        ["die after writing"],
        everything,
    ]
    assert process(bucket, kind, steps, tmp_path) == -signal.SIGKILL
    first, updated = product_ids(tmp_path / "first"), product_ids(tmp_path / "updated")
    assert first["n1"] == first["s1"]
    assert len(set(first.values())) == 3
    assert updated == first | {"e1": first["n2"]}
    assert not list(tmp_path.glob("*/_upm*"))
    killed = product_ids(bucket.download(OUTPUT, tmp_path / "killed"))
    assert "w2" in killed
    assert scratch_in(bucket)

    assert process(bucket, kind, [everything, ["pytest", PLACES, "-k", "not test_reading"]], tmp_path) == 0
    last = bucket.download(OUTPUT, tmp_path / "last")
    assert product_ids(last) == killed == updated | {"w1": first["s2"], "w2": killed["w2"]}
    assert killed["w2"] not in updated.values()
    assert sorted(row["status"] for row in read_table(last, "runs")) == ["succeeded"] * 3 + ["superseded"]
    assert not scratch_in(bucket)


@pytest.mark.long
@pytest.mark.parametrize(("kind", "paths"), [("classic", "s3a"), ("connect", "s3a local file")])
def test_every_kind_of_path_behaves_alike(bucket, tmp_path, kind, paths):
    assert process(bucket, kind, [["pytest", PLACES]], tmp_path, paths) == 0
