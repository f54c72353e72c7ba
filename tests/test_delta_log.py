"""A Delta log that the reader with no JVM must pass over in part, or leave to Spark."""

import json

import pyarrow as pa
import pytest
from deltalake import write_deltalake

from upm_spark.storage.delta_log import NeedsSpark, read_log


@pytest.fixture
def table(tmp_path):
    for title in ("Pan", "Pot"):
        write_deltalake(tmp_path, pa.table({"title": [title]}), mode="append")
    return tmp_path


def test_an_empty_checkpoint_is_passed_over(table):
    whole = read_log(table)
    (table / f"_delta_log/{1:020}.checkpoint.parquet").touch()
    assert read_log(table) == whole


def test_a_damaged_checkpoint_is_left_to_spark(table):
    (table / f"_delta_log/{1:020}.checkpoint.parquet").write_bytes(b"PAR1, and then cut off")
    with pytest.raises(NeedsSpark):
        read_log(table)


def test_a_later_protocol_is_left_to_spark(table):
    protocol = {"protocol": {"minReaderVersion": 4, "minWriterVersion": 7}}
    (table / f"_delta_log/{2:020}.json").write_text(json.dumps(protocol))
    with pytest.raises(NeedsSpark):
        read_log(table)
