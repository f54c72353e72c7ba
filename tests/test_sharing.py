"""A folder that a cluster's nodes do not share is refused, and scratch data comes back whole or not at all."""

import json
import subprocess
import sys
from pathlib import Path

import pyspark
import pytest

from benchmarks import standalone
from tests.support import own_spark


@pytest.mark.slow
@pytest.mark.long
@pytest.mark.skipif(sys.platform != "linux", reason="It needs /proc.")
@pytest.mark.parametrize("mode", ["classic", "connect"][: 1 if pyspark.__version__ < "4" else 2])
def test_a_cluster_may_write_only_to_a_folder_that_all_its_nodes_share(tmp_path, monkeypatch, mode):
    monkeypatch.setattr(standalone, "FOLDER", tmp_path / "cluster")
    monkeypatch.setattr(standalone, "_STATE", tmp_path / "state.json")
    # SPARK_TESTING makes the server take a free port.
    environment = own_spark(SPARK_LOCAL_IP="127.0.0.1", SPARK_TESTING="1")
    try:
        command = [sys.executable, Path(__file__).with_name("on_cluster.py"), standalone.start(), standalone.FOLDER]
        printed = subprocess.check_output([*command, mode], cwd=tmp_path, env=environment, text=True, timeout=600)
    finally:
        standalone.stop()
    outcomes = json.loads(printed.splitlines()[-1])
    assert outcomes["shared"] == {"output": str(tmp_path / "shared"), "kept": 100, "empty": 0}, outcomes
    for name in ("own", "half"):
        for step in ("output", "kept"):
            assert "every node" in str(outcomes[name][step]), outcomes
    assert [path.name for path in (tmp_path / "shared").iterdir()] == ["_upm_scratch_call_late"]


def test_scratch_data_that_has_lost_a_file_fails_whatever_the_session_says(spark, scratch, tmp_path):
    spark.conf.set("spark.sql.files.ignoreMissingFiles", "true")
    try:
        kept = scratch.keep(spark.range(0, 10, 1, 2), "rows")
        next(tmp_path.rglob("part-*.parquet")).unlink()
        with pytest.raises(Exception, match=r"FileNotFoundException|FILE_NOT_EXIST"):
            kept.collect()
    finally:
        spark.conf.unset("spark.sql.files.ignoreMissingFiles")
