"""Snapshots and updates of a real catalogue."""

import pytest

from benchmarks.nights import Job, kept_id
from benchmarks.support import held_out_model, load, scores
from tests.support import last_run, product_ids, run_match
from upm_spark.refine.trees import MODEL_VARIABLE

pytestmark = [pytest.mark.slow, pytest.mark.long]


@pytest.fixture(scope="module")
def offers(public_data):
    return load("pricerunner")


@pytest.fixture(scope="module")
def fresh_f1(spark, offers, tmp_path_factory):
    return scores(Job(spark, "pricerunner", tmp_path_factory.mktemp("fresh") / "out").run(offers))[2]


def test_ids_hold_still_as_a_catalogue_grows_and_a_shop_renumbers(spark, offers, fresh_f1, tmp_path):
    job = Job(spark, "pricerunner", tmp_path / "out")
    most, whole = job.run(offers[: int(0.99 * len(offers))]), job.run(offers)
    assert kept_id(most, whole).mean() >= 0.997
    assert scores(whole)[2] >= max(fresh_f1 - 0.005, 0.745)

    versions = dict(last_run(job.output)["table_versions"])
    assert job.run(offers).equals(whole)
    assert all(dict(last_run(job.output)["table_versions"])[name] == versions[name] for name in ("matches", "products"))

    is_largest = offers.vendor == offers.vendor.mode()[0]
    renumbered = job.run(offers.assign(id=offers.id.mask(is_largest, "new-" + offers.id.str[::-1])))
    assert kept_id(whole[is_largest], renumbered).mean() >= 0.99


def test_an_update_is_nearly_as_good_as_a_snapshot(spark, offers, fresh_f1, tmp_path, monkeypatch):
    monkeypatch.setenv(MODEL_VARIABLE, str(held_out_model("pricerunner")))
    cut = int(0.9 * len(offers))
    for part, mode in ((offers[:cut], "snapshot"), (offers[cut:], "update")):
        part.drop(columns="cluster").to_csv(tmp_path / "in.csv", index=False)
        run_match(tmp_path / "in.csv", tmp_path / "out", "--mode", mode)
    updated = offers.assign(product_id=offers.id.map(product_ids(tmp_path / "out")))
    assert scores(updated)[2] >= fresh_f1 - 0.02
    assert not updated.duplicated(["product_id", "vendor"]).any()
