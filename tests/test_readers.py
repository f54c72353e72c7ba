"""`explain` reads a local output with no JVM, and says what it would through Spark."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import own_spark, read_table
from upm_spark.review import lookup
from upm_spark.review.explain import explain_offers
from upm_spark.storage.delta_log import NeedsSpark
from upm_spark.storage.local_reader import LocalReader
from upm_spark.storage.places import find_place
from upm_spark.storage.reader import OFFER_NAME, Query
from upm_spark.storage.runs import open_result
from upm_spark.storage.spark_reader import SparkReader
from upm_spark.storage.store import Store
from upm_spark.storage.tables import EVIDENCE, MATCHES, OFFER_KEY, PRICES

FORMAT_1, FORMAT_2 = "tests/fixtures/format-1", "tests/fixtures/format-2"


def test_explain_needs_neither_java_nor_pyspark(tmp_path):
    code = "import sys; sys.modules['pyspark'] = None; from upm_spark.cli import main; main()"
    command = [sys.executable, "-c", code, "explain", "--output", FORMAT_2, "a:a1", "b1"]
    done = subprocess.run(command, env=own_spark(JAVA_HOME=str(tmp_path)), capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert "Together, in product" in done.stdout


@pytest.mark.parametrize("output", [FORMAT_1, pytest.param(FORMAT_2, marks=pytest.mark.slow)])
def test_both_readers_give_the_same(spark, output):
    local, through_spark = LocalReader(output), SparkReader(open_result(Store(find_place(spark, output))))
    for query in (
        Query(MATCHES, MATCHES.columns, {}, 5, "confidence", OFFER_KEY),
        Query(EVIDENCE, EVIDENCE.columns, {OFFER_NAME: ["a:a1", "b:a1"]}, 5),
        Query(PRICES, PRICES.columns, {"currency": ["EUR"]}, 5, order=PRICES.key),
    ):
        assert local.rows(query) == through_spark.rows(query)
    assert explain_offers(local, ["a1", "a4"]) == explain_offers(through_spark, ["a1", "a4"])


def test_an_asked_pair_is_found_beyond_the_limit_on_comparisons(demo, monkeypatch):
    keys = {row["node"]: f"{row['vendor']}:{row['offer_id']}" for row in read_table(demo, "evidence")}
    worst = min(read_table(demo, "comparisons"), key=lambda row: (not row["probability"], row["probability"]))
    names = [keys[worst["node_a"]], keys[worst["node_b"]]]
    reader = LocalReader(str(demo))
    asked = [lookup.find_offer(reader, name) for name in names]
    everything = lookup.read_evidence(reader, asked)
    own = [each for each in everything.comparisons if {each.node_a, each.node_b} & {worst["node_a"], worst["node_b"]}]
    monkeypatch.setattr(lookup, "_MOST_COMPARISONS", len(own))
    assert lookup.read_evidence(reader, asked).comparisons[: len(own)] == own


def mark_as_a_later_format(output):
    log = output / "prices/_delta_log/00000000000000000000.json"
    log.write_text(log.read_text().replace('format_version":"2"', 'format_version":"99"'))


def vacuum_evidence(output):
    for file in (output / "evidence").glob("*.parquet"):
        file.unlink()


def damage_matches(output):
    for file in (output / "matches").glob("*.parquet"):
        file.write_text("damaged")


@pytest.mark.parametrize(
    "harm",
    [
        mark_as_a_later_format,
        vacuum_evidence,
        damage_matches,
        lambda output: shutil.rmtree(output / "runs"),
        lambda output: shutil.rmtree(output / "products"),
    ],
)
def test_an_output_that_is_not_whole_is_left_to_spark(tmp_path, harm):
    harm(output := Path(shutil.copytree(FORMAT_2, tmp_path / "out")))
    with pytest.raises(NeedsSpark):
        explain_offers(LocalReader(str(output)), ["a1"])


@pytest.mark.parametrize("output", ["main.upm", "s3a://bucket/out"])
def test_a_catalog_or_a_uri_is_left_to_spark(output):
    with pytest.raises(NeedsSpark):
        LocalReader(output)


def test_what_a_failed_run_wrote_is_not_shown(tmp_path):
    output = Path(shutil.copytree(FORMAT_2, tmp_path / "out"))
    log = output / "matches/_delta_log"
    removals = [json.dumps({"remove": {"path": file.name}}) for file in (output / "matches").glob("*.parquet")]
    (log / f"{len(list(log.glob('*.json'))):020}.json").write_text("\n".join(removals))
    assert explain_offers(LocalReader(str(output)), ["a1"]) == explain_offers(LocalReader(FORMAT_2), ["a1"])
