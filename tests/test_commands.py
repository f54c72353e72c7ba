import json
import os
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from tests.support import OVERRIDES, frame, own_spark, random_catalogue, read_table, write_csv
from upm_spark.cli import SAMPLE, main, run
from upm_spark.errors import InputError, OutputError
from upm_spark.review.evaluate import evaluate


@pytest.mark.slow
def test_demo_then_another_input_replaces_it(spark, tmp_path, capsys):
    output = tmp_path / "out"
    run(["demo", "--output", str(output)])
    printed = capsys.readouterr()
    assert "334 offers in" in printed.out
    assert "cheapest at shop-" in printed.out.split("\n\n")[-2]
    assert "combinations" in printed.err
    assert [row["reason"] for row in read_table(output, "rejects")] == ["blank title"]
    run(["evaluate", "--output", str(output), "--truth", str(SAMPLE), "--json"])
    assert json.loads(capsys.readouterr().out)["offers"] == 334

    rows = random_catalogue(1, products=70)
    frame(spark, rows[:50]).write.parquet(str(tmp_path / "first"))
    frame(spark, rows[50:100]).write.format("delta").save(str(tmp_path / "second"))
    sources = [str(tmp_path / "first"), str(tmp_path / "second"), write_csv(tmp_path / "third.csv", rows[100:])]
    run(["match", "--input", *sources, "--output", str(output), "--method=upm", "--allow-shrink"])
    matches = read_table(output, "matches")
    assert sorted((row["offer_id"], row["title"], row["vendor"]) for row in matches) == sorted(rows)
    sizes = {row["product_id"]: row["offer_count"] for row in read_table(output, "products")}
    assert sizes == Counter(row["product_id"] for row in matches)
    assert read_table(output, "rejects") == []
    assert [row["status"] for row in read_table(output, "runs")] == ["succeeded"] * 2
    assert not list(output.glob("_upm_scratch*"))


def test_a_missing_input_is_named(spark, tmp_path):
    with pytest.raises(InputError, match=r"nowhere\.csv"):
        run(["match", "--input", str(tmp_path / "nowhere.csv"), "--output", str(tmp_path / "out")])
    assert not (tmp_path / "out").exists()


def test_only_a_verbose_run_shows_the_stack(spark, tmp_path, capsys):
    arguments = ["match", "--input", str(tmp_path / "nowhere.csv"), "--output", str(tmp_path / "out")]
    with pytest.raises(SystemExit, match="2"):
        main(arguments)
    assert capsys.readouterr().err.startswith("error: ")
    (tmp_path / "job.toml").write_text("verbose = true")
    with pytest.raises(InputError):
        main([*arguments, "--config", str(tmp_path / "job.toml")])


@pytest.mark.parametrize(
    ("output", "message"),
    [
        (f"{SAMPLE}/out", "is a file"),
        ("nosuch:/out", "Cannot open.*nosuch"),
        ("nosuch.schema", r"write \./nosuch\.schema"),
    ],
)
def test_an_unusable_output_is_explained(spark, output, message):
    with pytest.raises(OutputError, match=message):
        run(["demo", "--output", output])


def test_evaluate_counts_pairs(spark):
    matches = frame(spark, list(zip("123456", "aaabbc", "vvvvvv", strict=True)), ("offer_id", "product_id", "vendor"))
    truth = frame(spark, list(zip("123457", "xxyyyz", strict=True)), ("offer_id", "label"))
    scores = evaluate(matches, truth)
    assert (scores.correct_pairs, scores.predicted_pairs, scores.true_pairs, scores.f1) == (2, 4, 4, 0.5)
    assert (scores.offers, scores.unlabelled_offers, scores.unmatched_truth_rows) == (5, 1, 1)


@pytest.mark.slow
@pytest.mark.parametrize(("method", "floor"), [("upm", 0.547), pytest.param("upm+", 0.527, marks=pytest.mark.long)])
def test_a_bare_spark_submit_matches_pricerunner(spark, public_data, tmp_path, capsys, method, floor):
    source, output = str(public_data / "pricerunner.csv"), str(tmp_path / "out")
    environment = own_spark(PATH=f"{Path(sys.executable).parent}:{os.environ['PATH']}")
    command = ["spark-submit", "jobs/match.py", "--input", source, "--output", output, "--method", method]
    subprocess.run(command, check=True, env=environment, capture_output=True)
    run(["evaluate", "--output", output, "--truth", source, "--json"])
    assert json.loads(capsys.readouterr().out)["f1"] >= floor
    matches = read_table(output, "matches")
    assert len({(row["product_id"], row["vendor"]) for row in matches}) == len(matches) == 35_311


@pytest.mark.slow
@pytest.mark.long
def test_settings_per_source_serve_every_command(spark, tmp_path, capsys):
    def printed(*arguments):
        capsys.readouterr()
        run([*map(str, arguments), "--json"])
        return json.loads(capsys.readouterr().out)

    (tmp_path / "feeds").mkdir()
    rows = [("x", "a1", "Acme drill 18V", 1), ("x", "a2", "Borel saw X2", 2)]
    for name in ("a", "b"):
        write_csv(tmp_path / "feeds" / f"{name}.csv", rows, ("id", "own", "label", "cluster"))
    overrides = write_csv(tmp_path / "overrides.csv", [("North", "a1", "b", "a1", "same")], OVERRIDES)
    (tmp_path / "job.toml").write_text(f"""
        input = "{tmp_path}/feeds"
        output = "{tmp_path}/out"
        [[source]]
        pattern = "*.csv"
        columns = {{id = "own", title = "label"}}
        [[source]]
        pattern = "a.csv"
        vendor = "North"
    """)
    run(["match", "--config", str(tmp_path / "job.toml"), "--method=upm", "--overrides", overrides])
    truth = write_csv(tmp_path / "truth.csv", [("North", "a1", 1), ("b", "a1", 1)], ("vendor", "id", "cluster"))
    scores = [printed("evaluate", f"--output={tmp_path}/out", "--truth", each) for each in (tmp_path / "feeds", truth)]
    assert [(each["offers"], each["unmatched_truth_rows"]) for each in scores] == [(4, 0), (2, 0)]
    found = printed("inspect", "--config", tmp_path / "job.toml", "--input", tmp_path / "feeds" / "b.csv")
    assert found["sources"][0]["vendor"] == "b"
