"""Which incoming offer an earlier one has become, and what it brings along."""

import pytest
from pyspark.sql import functions as F

from upm_spark import MatchConfig
from upm_spark.products.decided_offers import follow_offers
from upm_spark.products.decisions import Decision, Rules
from upm_spark.products.history import MOST_MISSED_SNAPSHOTS, MOST_RETIRED_SNAPSHOTS, held_offers, still_absent
from upm_spark.products.recognition import recognise
from upm_spark.progress import Progress
from upm_spark.storage.scratch import Scratch

GTIN = "04006381333931"
# The earlier offer, what it becomes, and whether it is then held in its product.
CASES = [
    ("a:1 Acme kettle", "a:1 Acme kettle", True),
    ("a:2 Acme toaster price=5", "a:2 Acme toaster price=6", True),
    ("a:3 Acme iron", "a:3 Acme steam iron", False),
    ("a:4 Acme mixer", f"a:4 Acme mixer gtin={GTIN}", False),
    ("a:5 Acme fan", None, False),
    (None, "a:5 Garden hose", False),
    ("a:6 Acme grill", None, False),
    (None, "z:1 Acme grill", False),  # another shop's offer, as `a` is still there
    # Every id goes to the next offer, whose title is related or even equal.
    ("b:1 Borel shirt size=S", "b:2 Borel shirt size=S", True),
    ("b:2 Borel shirt size=M", "b:3 Borel shirt size=M", True),
    ("b:3 Borel shirt red", "b:1 Borel shirt red", True),
    ("c:1 Cygna cable price=3", "c:8 Cygna cable price=3", True),
    ("c:2 Cygna cable price=9", "c:7 Cygna cable price=9", True),
    ("c:3 Cygna plug", "c:9 Cygna plug", True),
    ("c:4 Cygna plug", "c:10 Cygna plug", True),
    ("c:5 Cygna lamp", "c:11 CYGNA  lamp size=L", False),
    (f"c:6 Cygna hub gtin={GTIN}", f"c:12 Hub by Cygna gtin={GTIN}", False),
    ("north:t-1 Dorik disk", "North:77 Dorik disk", True),
    # A file that was read as one vendor turns out to have two.
    ("feed:1 Elkin pan", "east:1 Elkin pan", False),
    ("feed:2 Elkin pan", "west:2 Elkin pan", False),
    # Files that are now read better.
    (f"d:t-1 {'Чайник белый'.encode().decode('cp1251')}", "d:t-2 Чайник белый", False),
    ("d:t-3 Çamaþýr sepeti", "d:t-4 Çamaşır sepeti", False),
    (f"d:5 {'קומקום'.encode('cp1255').decode('cp1251')}", "d:5 קומקום", False),
    ("d:6 Утюг синий", None, False),
    (None, "d:7 Стол серый", False),
    ("d:8 Linen dress price=9", "d:8/L Linen dress L price=9", False),
    (None, "d:8/A Linen dress XS price=8", False),
    ("d:9 Phone 15", None, False),
    (None, "d:91 Phone 15 Pro", False),
    (None, "d:92 Phone 15 Plus", False),
    # Only this vendor's offers may be parents whose variants were passed over.
    ("old:1 Wool coat", "old:71 Wool coat M", False),
    (None, "old:72 Wool coat L", False),
    ("old:2 Wool coat long", "old:61 Wool coat long M", False),
    (None, "old:62 Wool coat long L", False),
    ("old:3 Tablet 9", None, False),
    (None, "old:81 Tablet 9 Pro", False),
    ("a:7 Acme oven missed_snapshots=3", "a:7 Acme oven", True),
    ("a:8 Acme hob missed_snapshots=3", "a:18 Acme hob", True),
    ("a:1 Acme drill missed_snapshots=9", None, False),
    ("north:5 Dorik mouse missed_snapshots=2", None, False),
    (None, "z:2 Dorik mouse", False),
    (f"a:10 Acme file missed_snapshots={MOST_RETIRED_SNAPSHOTS}", None, False),
    (f"a:11 Acme rasp missed_snapshots={MOST_MISSED_SNAPSHOTS}", None, False),
    (f"a:9 Acme saw missed_snapshots={MOST_MISSED_SNAPSHOTS}", None, False),
]
COLUMNS = {"within": "", "gtin": None, "price": None, "size": "", "missed_snapshots": "0"}


def key(text):
    return text and tuple(text.split()[0].split(":"))


def offers(spark, texts):
    rows = []
    for text in filter(None, texts):
        words = text.split(" ")[1:]
        stated = dict(word.split("=") for word in words if "=" in word)
        title = " ".join(word for word in words if "=" not in word)
        rows.append((*key(text), title, text, *(COLUMNS | stated).values()))
    names = ("vendor", "offer_id", "title", "product_id", *COLUMNS)
    frame = spark.createDataFrame(rows, ", ".join(f"{name} string" for name in names))
    blanks = (f"'' AS {name}" for name in ("brand", "mpn", "colour", "condition"))
    frame = frame.selectExpr("*", *blanks, "0 AS copy", "true AS is_representative", "0.9D AS confidence")
    return frame.withColumns(
        {"price": frame.price.cast("double"), "missed_snapshots": frame.missed_snapshots.cast("int")}
    )


def recognise_cases(spark, scratch, cases):
    earlier, incoming, _ = zip(*cases, strict=True)
    may_be_parent = F.col("vendor") == "old"
    return recognise(offers(spark, incoming), offers(spark, earlier), MatchConfig(), scratch.keep, may_be_parent)


@pytest.fixture(scope="module")
def recognised(spark, tmp_path_factory):
    scratch = Scratch.open(spark, str(tmp_path_factory.mktemp("scratch")))
    return recognise_cases(spark, scratch, CASES)


def test_each_earlier_offer_is_found_at_most_once(recognised):
    found = [(row.product_id, row.new_vendor and (row.new_vendor, row.new_offer_id)) for row in recognised.collect()]
    assert sorted(found) == sorted((earlier, key(incoming)) for earlier, incoming, _ in CASES if earlier)


@pytest.mark.slow
def test_many_buckets_give_the_pairs_of_one(spark, scratch, recognised, monkeypatch):
    monkeypatch.setattr("upm_spark.products.recognition.BUCKET_OFFERS", 8)
    in_buckets = recognise_cases(spark, scratch, reversed(CASES))
    assert set(in_buckets.collect()) == set(recognised.collect())


def test_only_unchanged_offers_are_held(spark, recognised):
    reopened = spark.createDataFrame([("a:1 Acme kettle",)], "product_id string")
    held = {(row.vendor, row.offer_id): row.held_product for row in held_offers(recognised, reopened).collect()}
    assert held == {key(incoming): earlier for earlier, incoming, is_held in CASES[1:] if is_held}


def test_an_absent_offer_is_remembered_for_a_time(spark, recognised):
    changes = spark.createDataFrame(
        [("merge", "a:5 Acme fan", "larger")], "kind string, product_id string, related_product_id string"
    )
    living = ["larger", "a:1 Acme drill missed_snapshots=9", CASES[-1][0], CASES[0][0]]
    living = spark.createDataFrame([(name,) for name in living], "product_id string")
    rules = Rules([Decision(key("a:11"), key("b:1"), "same", "")], [])
    absent = still_absent(recognised, changes, living, rules, is_snapshot=True).collect()
    kept = {row.title: (row.product_id, row.missed_snapshots) for row in absent}
    assert kept["Acme drill"] == ("a:1 Acme drill missed_snapshots=9", 10)
    assert kept["Acme fan"] == ("larger", 1)
    assert kept["Acme grill"] == ("a:6 Acme grill", 1)  # of a retired product
    assert kept.keys() & {"Acme file", "Acme rasp", "Acme saw"} == {"Acme rasp"}


def test_decisions_follow_their_offers(spark, recognised):
    def decision(a, b):
        return Decision(key(a), key(b), "different", "")

    # a:5 and c:9 are now other offers than those that were meant.
    stored = [decision("b:1", "b:2"), decision("a:1", "north:t-1"), decision("a:2", "c:9"), decision("a:4", "a:5")]
    progress = Progress()
    incoming = offers(spark, [case[1] for case in CASES])
    rules = follow_offers(Rules(stored, [stored[0], decision("a:3", "b:1")]), recognised, incoming, progress)
    assert {each.pair for each in rules.decisions} == {
        (key("b:2"), key("b:3")),
        (key("North:77"), key("a:1")),
        (key("a:3"), key("b:1")),
    }
    assert "have lapsed, as another offer now has the id: 'a:5', 'c:9'" in progress.warnings[0]
    assert "3 ids in the stored overrides have changed" in progress.warnings[1]
