"""The bundled sample over a few nights, through the whole job."""

import csv
import shutil
from pathlib import Path

import pytest

from tests.support import OVERRIDES, groups, last_run, read_table, run_match, write_csv

pytestmark = pytest.mark.slow
RENUMBERED = "shop-birch"


def sample():
    with Path("upm_spark/sample/offers.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def key(row):
    return row["vendor"], row["id"]


@pytest.fixture
def night(demo, tmp_path):
    """Runs the job on the demo's output, and gives each offer's product."""
    output = shutil.copytree(demo, tmp_path / "out")

    def run(rows, *flags):
        run_match(write_csv(tmp_path / "in.csv", [row.values() for row in rows], rows[0].keys()), output, *flags)
        return products_in(output)

    return run


def products_in(output):
    return {(row["vendor"], row["offer_id"]): row["product_id"] for row in read_table(output, "matches")}


def counts(output):
    return dict(last_run(output)["counts"])


def test_ids_outlast_renumbering_and_absence(demo, night, tmp_path):
    before = products_in(demo)
    rows = [row for row in sample() if key(row) in before]
    sizes = {row["product_id"]: row["offer_count"] for row in read_table(demo, "products")}
    in_company = {before[key(row)]: row for row in rows if sizes[before[key(row)]] > 3 and row["vendor"] != RENUMBERED}
    away = list(in_company.values())[:10]
    theirs = [row for row in rows if row["vendor"] == RENUMBERED]
    # Each offer takes the id of the next.
    renumbered = {
        key(row): row | {"id": other["id"]} for row, other in zip(theirs, theirs[1:] + theirs[:1], strict=True)
    }
    tonight = {key(row): renumbered.get(key(row), row) for row in rows}

    after = night([tonight[key(row)] for row in rows if row not in away])
    assert after == {key(tonight[key(row)]): before[key(row)] for row in rows if row not in away}
    assert counts(tmp_path / "out")["renamed_offers"] == len(theirs)
    assert len(read_table(tmp_path / "out", "absent_offers")) == len(away)

    after = night(away[:4], "--mode=update")
    assert [after[key(row)] for row in away[:4]] == [before[key(row)] for row in away[:4]]
    assert counts(tmp_path / "out")["returned_offers"] == 4

    after = night(list(tonight.values()))
    assert after == {key(row): before[old] for old, row in tonight.items()}
    assert counts(tmp_path / "out")["returned_offers"] == 6
    assert read_table(tmp_path / "out", "absent_offers") == []
    assert read_table(tmp_path / "out", "product_changes") == []


@pytest.mark.long
def test_only_rematch_undoes_a_doubtful_result(demo, night, tmp_path):
    # Titles alone, from half of the offers, leave doubtful products behind.
    rows = [{name: row[name] for name in ("id", "title", "vendor")} for row in sample()]
    night(rows[::2], "--allow-shrink")
    held = night(rows)
    assert counts(tmp_path / "out")["held_offers"] > 0
    assert night(rows) == held

    rematched = night(rows, "--rematch")
    run_match(tmp_path / "in.csv", tmp_path / "fresh")
    assert groups(rematched.items()) == groups(products_in(tmp_path / "fresh").items()) != groups(held.items())
    assert sum(rematched[offer] == held[offer] for offer in held) > 0.9 * len(held)


@pytest.mark.long
@pytest.mark.parametrize("mode", ["snapshot", "update"])
def test_a_withdrawn_decision_is_not_held(demo, night, tmp_path, mode):
    before = products_in(demo)
    matches = [row for row in read_table(demo, "matches") if row["confidence"]]
    doubtful = min(matches, key=lambda row: (row["confidence"], row["title"]))
    offer = (doubtful["vendor"], doubtful["offer_id"])
    peer = min(other for other in before if before[other] == before[offer] and other != offer)
    rows = sample()

    def decide(verdict, *flags):
        decisions = write_csv(tmp_path / "decisions.csv", [(*offer, *peer, verdict)], OVERRIDES)
        return night(rows, "--overrides", decisions, *flags)

    parted = decide("different")
    assert parted[offer] != parted[peer]
    assert night(rows) == parted
    assert groups(decide("withdrawn", "--mode", mode).items()) == groups(before.items())
