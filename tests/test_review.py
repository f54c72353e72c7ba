"""`explain`, `export` and `report` on real output, with the page in a real browser."""

import csv
import json
import random
import shutil
from datetime import datetime

import pyarrow.parquet as pq
import pytest
from pyspark.sql import Row

from tests.support import last_run, read_table, run_match, write_csv
from upm_spark.cli import run
from upm_spark.errors import InputError
from upm_spark.review.page.render import render
from upm_spark.review.price_ranges import PriceRange
from upm_spark.review.queue import Doubt, _comparisons_of, _doubt
from upm_spark.review.report import Product, Report
from upm_spark.storage.tables import COMPARISONS, EXCLUSIONS, TABLES

MARKUP = "</script><img src=http://127.0.0.1:9/ onerror=\"document.title='run'\"><!-- &amp; ${x}"


@pytest.fixture
def explain(demo, capsys):
    def printed(*offers, output=demo):
        capsys.readouterr()
        run(["explain", "--output", str(output), *(":".join(key) for key in offers)])
        return capsys.readouterr().out

    return printed


def by_key(output, table="matches"):
    return {(row["vendor"], row["offer_id"]): row for row in read_table(output, table)}


def test_explain_tells_what_the_run_stored(demo, explain):
    matches, evidence = by_key(demo), by_key(demo, "evidence")
    keys = {row["node"]: key for key, row in evidence.items()}
    best = max(read_table(demo, "comparisons"), key=lambda row: (row["probability"] < 0.9, row["probability"]))
    a, b = keys[best["node_a"]], keys[best["node_b"]]
    alone = explain(a)
    assert f"{' '.join(evidence[a]['combination'])} (score {evidence[a]['score']:.2f})" in alone
    assert all(row["title"] in alone for row in matches.values() if row["product_id"] == matches[a]["product_id"])
    both = explain(a, b)
    assert f"probability of {best['probability']:.2f}" in both
    assert all(f"{evidence[key]['price']:,.2f}" in text for key, text in ((a, alone), (a, both), (b, both)))
    assert all(phrase in both for side in ("reasons_for", "reasons_against") for phrase in best[side] or ())
    assert ("Together" in both) == (matches[a]["product_id"] == matches[b]["product_id"])


@pytest.mark.parametrize(("name", "message"), [("' OR 1=1 --", "There is no offer"), ("1", "Several offers")])
def test_explain_needs_one_offer(explain, name, message):
    with pytest.raises(InputError, match=message):
        explain([name])


def test_the_queue_takes_the_reasons_of_a_pairs_likeliest_comparison(spark):
    stored = spark.sql(
        "SELECT * FROM VALUES (2, 1, 0.8, NULL, array('x'), array('y')), (1, 2, 0.4, NULL, array('old'), NULL), "
        "(1, 3, 0, 'colour', NULL, NULL), (2, 3, 0.9, NULL, array('other'), NULL)"
    ).toDF(*COMPARISONS.columns)
    offer = Row("vendor", "offer_id", "title", "product_id", "node", "price", "currency", "brand", "url")
    a, *others = (offer("a", "1", "Tee", "p1", node, 5.0, "EUR", "", None) for node in (1, 2, 3, 4))
    pairs = [Row(a=a, b=b, score=0.5) for b in others]
    found = _comparisons_of(pairs, stored)
    doubts = [_doubt(pair, found.get(frozenset((1, pair.b.node)))) for pair in pairs]
    reasons = [(doubt.reasons_for, doubt.reasons_against) for doubt in doubts]
    assert reasons == [(("x",), ("y",)), ((), ("they contradict each other on the colour",)), ((), ())]
    assert (len(found), doubts[0].details) == (2, ("5.00 EUR", "5.00 EUR"))


def test_export_has_the_rows_of_matches(demo, tmp_path):
    for name in ("all.parquet", "all.csv"):
        run(["export", "--output", str(demo), "--to", str(tmp_path / name)])
    rows = pq.read_table(tmp_path / "all.parquet").to_pylist()
    assert {(row["vendor"], row["offer_id"]): row for row in rows} == by_key(demo)
    with (tmp_path / "all.csv").open(encoding="utf-8-sig", newline="") as file:
        assert [(list(row), row["title"]) for row in csv.DictReader(file)] == [(list(r), r["title"]) for r in rows]


def with_sorted_lists(row):
    """A map is read as a list of pairs, in any order."""
    return {name: sorted(value) if isinstance(value, list) else value for name, value in row.items()}


@pytest.mark.parametrize("name", ["runs", "prices", "known_sources"])
def test_export_writes_any_table(demo, tmp_path, name):
    for ending in ("parquet", "csv"):
        run(["export", "--output", str(demo), "--table", name, "--to", str(tmp_path / f"all.{ending}")])
    stored = read_table(demo, name)
    rows = pq.read_table(tmp_path / "all.parquet").to_pylist()
    assert len(rows) == len(stored)
    assert all(with_sorted_lists(row) in map(with_sorted_lists, rows) for row in stored)
    with (tmp_path / "all.csv").open(encoding="utf-8-sig", newline="") as file:
        texts = list(csv.DictReader(file))
    assert [list(row) for row in texts] == [TABLES[name].columns] * len(stored)
    if name == "runs":
        assert json.loads(texts[0]["counts"]) == dict(stored[0]["counts"])
        assert datetime.fromisoformat(texts[0]["started_at"]) == stored[0]["started_at"]


def opened(browser, path, width=1200):
    """The page, and a list that gets its errors and any request for something else."""
    page, troubles = browser.new_page(viewport={"width": width, "height": 800}, offline=True), []
    page.on("pageerror", troubles.append)
    page.on("console", troubles.append)
    page.on("request", lambda request: request.url == path.as_uri() or troubles.append(request.url))
    page.goto(path.as_uri())
    return page, troubles


def test_the_largest_page_is_small_and_keeps_markup_as_text(browser, tmp_path):
    rng = random.Random(0)
    titles = [f"{MARKUP} {'<' * 100}{''.join(rng.choices('手机壳😀', k=100))}" for _ in range(20)]
    links = [f"https://shop.example/{MARKUP}", f"javascript:alert(1)//https://{MARKUP}"]
    offers = [
        (MARKUP, "<" * 100, title, 0.5, "1.00 EUR", link, "stale")
        for title, link in zip(titles, links * 6, strict=False)
    ]
    stated = ((f"price {MARKUP}", ""), (f"for {MARKUP}",), (f"against {MARKUP}",) * 3)
    report = Report(
        destination=MARKUP,
        run_id="1",
        description="Run 2",
        counts=dict.fromkeys(("offers", "products", "matched_offers", "vendors", "rejects", "priced_offers"), 10**9)
        | {f"excluded_{reason}": 7 for reason in EXCLUSIONS},
        warnings=[MARKUP * 100] * 100,
        products_by_size=[1] * 9,
        offers_by_confidence=[0] * 10,
        vendors=[(MARKUP, 2, 1)] * 20,
        overlap=[[1] * 10] * 10,
        rejects=[(MARKUP, 1, title) for title in titles],
        changes={"Offers added": 1},
        changed_products=[("merge", "p1", None, title) for title in titles],
        products=[Product(f"p{number}", 500, offers) for number in range(2000)],
        queue=[Doubt(True, 0.5, (("<" * 499, "1", titles[0]), ("<" * 499, "2", titles[1])), *stated)] * 350,
        accuracy_in_words=MARKUP,
        widest_ranges=[PriceRange(MARKUP, "EUR", 1, 2, 3, 3, MARKUP, 2, link) for link in links] * 7,
    )
    (path := tmp_path / "report.html").write_bytes(render(report).encode())
    assert path.stat().st_size < 5_000_000
    page, troubles = opened(browser, path, width=375)
    assert "A sample of" in page.inner_text("#products")
    for part in ("header", "#pair", "#vendors", "#rejects", "#changes", "#list", "#accuracy", "#ranges"):
        assert MARKUP in page.inner_text(part)
    assert all(f"{start} {MARKUP}" in page.inner_text("#pair") for start in ("price", "For: for", "Against: against"))
    for part in ("#ranges", "#list"):
        assert set(page.eval_on_selector_all(f"{part} a", "links => links.map(link => link.host)")) == {"shop.example"}
    assert "Out of stock\n7" in page.inner_text("#excluded")
    assert ("stale" in page.inner_text("#list"), "tied with 1 more" in page.inner_text("#ranges")) == (True, True)
    assert page.evaluate("[document.images.length, document.documentElement.scrollWidth]") == [0, 375]
    assert troubles == []


@pytest.mark.slow
@pytest.mark.long
def test_the_next_run_obeys_the_reviewers_marks(browser, demo, explain, tmp_path):
    output, path = shutil.copytree(demo, tmp_path / "out"), tmp_path / "report.html"
    odd = ('=shop, "odd"', "-007")
    rows = [(odd[1], f"Sennheiser HD 600 headphones {MARKUP}", odd[0], "350 EUR"), ("2", "", odd[0], "")]
    slipped = next(row for row in read_table(demo, "matches") if "Sennheiser HD 600 Open" in row["title"])
    rows.append((slipped["offer_id"], slipped["title"], slipped["vendor"], "39.90 EUR"))
    run_match(write_csv(tmp_path / "new.csv", rows, ("id", "title", "vendor", "price")), output, "--mode=update")
    run(["report", "--output", str(output), "--html", str(path)])
    page, troubles = opened(browser, path)
    assert page.inner_text("#changes").split("\n")[1:3] == ["Offers added", "1"]
    assert "blank title" in page.inner_text("#rejects")
    page.fill("#search", "ONERROR sennheiser")  # its S, D and U must not mark anything
    assert (page.inner_text("#found"), page.inner_text("#marked")) == ("1 found.", "0 marked.")
    assert MARKUP in page.inner_text("#list")

    def shown():
        return [tuple(name.rsplit(":", 1)) for name in page.locator("#pair small:first-child").all_inner_texts()]

    assert page.locator("#pair .details").count() >= 1
    assert (slipped["vendor"], slipped["offer_id"]) in shown()
    assert "One price is 8.9 times the other." in page.inner_text("#pair")
    assert "39.90 EUR" not in page.inner_text("#ranges")
    assert "39.90 EUR\nimplausible price" in page.inner_text("#list")
    assert page.locator("#accuracy svg .standing").text_content().startswith("This run: precision")
    page.click("#next")
    page.click("#next")
    missed = shown()
    page.keyboard.press("s")
    for _ in range(300):
        if "Matched" in page.inner_text("#pair h3") and odd in (matched := shown()):
            break
        page.keyboard.press("ArrowRight")
    assert odd in matched
    page.click("#different")
    page.reload()
    assert page.inner_text("#marked") == "2 marked."
    with page.expect_download() as download:
        page.click("#download")
    download.value.save_as(overrides := tmp_path / "overrides.csv")
    assert troubles == []

    def together():
        matches = by_key(output)
        return [matches[a]["product_id"] == matches[b]["product_id"] for a, b in (missed, matched)]

    assert together() == [False, True]
    run(["match", "--output", str(output), "--mode=update", "--overrides", str(overrides)])
    assert together() == [True, False]
    assert not last_run(output)["messages"]
    assert "An override says that they are different" in explain(*matched, output=output)
