"""The job as on serverless compute, which needs a process of its own.

The client is the installed pyspark, so `make matrix` also runs these with a 3.5 client, whose DataFrames and Columns
are unrelated to the classic classes.
"""

import json
import subprocess
import sys
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.support import OVERRIDES, groups, matches_in, own_spark, product_ids, read_table, write_csv
from upm_spark.cli import SAMPLE

pytestmark = pytest.mark.slow

TITLES = ["Acme X100 camera", "Borel WAK282 washer", "Cygna QE55 television"]


def over_connect(folder, *commands):
    command = [sys.executable, Path(__file__).with_name("serverless.py"), json.dumps(commands)]
    # SPARK_TESTING makes the server take a free port.
    environment = own_spark(SPARK_TESTING="1")
    return subprocess.run(command, cwd=folder, env=environment, check=True, stdout=subprocess.PIPE, text=True).stdout


def write_parquet(path, rows, header=("id", "title", "vendor")):
    pq.write_table(pa.Table.from_pylist([dict(zip(header, row, strict=True)) for row in rows]), path)
    return str(path)


def test_connect_with_no_cache_gives_the_result_of_a_classic_session(demo, tmp_path):
    over_connect(tmp_path, [f"--input={SAMPLE}", "--output=folder"])
    assert matches_in(tmp_path / "folder") == matches_in(demo)


@pytest.mark.long
def test_an_update_the_review_commands_and_a_catalog(tmp_path):
    new = write_csv(tmp_path / "new.csv", [("new", "Sennheiser HD 600 open back headphones", "shop-new")])
    output = "--output=spark_catalog.upm"
    printed = over_connect(
        tmp_path,
        [f"--input={SAMPLE}", "--output=folder"],
        [f"--input={new}", "--output=folder", "--mode=update"],
        ["explain", "--output=folder", "new"],
        ["report", "--output=folder", "--html=report.html"],
        [f"--input={new}", output, "--method=upm+"],
        ["export", output, "--to=matches.parquet"],
    )
    product = product_ids(tmp_path / "folder")["new"]
    assert product in {row["product_id"] for row in read_table(tmp_path / "folder", "matches", version=0)}
    assert f"Product       {product}" in printed
    assert "Offers added" in (tmp_path / "report.html").read_text()
    assert pq.read_table(tmp_path / "matches.parquet")["offer_id"].to_pylist() == ["new"]


@pytest.mark.long
def test_two_native_sources_overrides_a_second_snapshot_and_a_restore(tmp_path):
    offers = {shop: [(f"{shop}{n}", title, shop) for n, title in enumerate(TITLES)] for shop in "abc"}
    a, b, c = (write_parquet(tmp_path / f"{shop}.parquet", rows) for shop, rows in offers.items())
    apart = write_parquet(tmp_path / "apart.parquet", [("a", "a0", "b", "b0", "different")], OVERRIDES)
    together = write_csv(tmp_path / "together.csv", [("a", "a0", "c", "c0", "same")], OVERRIDES)
    labelled = [(*row, row[1]) for rows in offers.values() for row in rows]
    truth = write_parquet(tmp_path / "truth.parquet", labelled, ("id", "title", "vendor", "cluster"))
    printed = over_connect(
        tmp_path,
        ["--input", a, b, "--output=out", "--overrides", apart],
        ["--input", c, "--output=out", "--mode=update", "--overrides", together],
        ["--input", a, b, c, "--output=out"],
        ["explain", "--output=out", "a:a0", "b:b0"],
        ["evaluate", "--output=out", "--truth", truth, "--json"],
    )
    ids = product_ids(output := tmp_path / "out")
    assert groups(ids.items()) == [["a0", "c0"], ["a1", "b1", "c1"], ["a2", "b2", "c2"], ["b0"]]
    assert '"precision": 1.0' in printed

    first = min(row["run_id"] for row in read_table(output, "runs"))
    over_connect(tmp_path, ["restore", "--output=out", "--run", first])
    assert product_ids(output) == {key: product for key, product in ids.items() if not key.startswith("c")}
