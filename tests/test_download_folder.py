"""A folder as cron jobs and scrapers leave it, night after night, through the whole job. All is model-written."""

import io
from collections import Counter
from contextlib import redirect_stdout
from types import SimpleNamespace

import pytest

from tests.support import OVERRIDES, last_run, read_table, run_match, write_csv

pytestmark = pytest.mark.slow
HEADER = "id,title,aisle,price\n"


def camera(n):
    return f"Acme X{n}00 model{n} camera"


def feed(numbers, price="711.99", name=camera):
    return HEADER + "".join(f"{n},{name(n)},aisle {n},{price}\n" for n in numbers)


def mall(price, first="Dorik C4 leather camera case"):
    rows = [f"1,{first},ann,{price}", f"2,Dorik P9 pouch,bob,{price}"]
    rows += [f"3,Cygna QE55 television,{vendor},{price}" for vendor in ("ann", "bob", "cy")]
    return "id,title,vendor,price\n" + "".join(f"{row}\n" for row in rows)


def sound(day, **changed):
    files = {
        "north": feed(range(45)),
        "south": feed(range(20, 35), "720.50"),
        "east": feed(range(5), "30.00", lambda n: f"Borel K{n}7 type{n} kettle"),
        "mall": mall("25.00"),
    }
    named = {f"{name}_{day}.csv": text for name, text in (files | changed).items() if text is not None}
    return named | {f"west_{day}_part{n}.csv": feed([100 + n]) for n in (1, 2)}


class Folder:
    def __init__(self, path):
        self.path, self.output = path, path / "out"

    def night(self, files, *flags):
        """Runs the job on a folder that holds just these files, and gives what it left."""
        feeds = self.path / "feeds"
        feeds.mkdir(exist_ok=True)
        for old in feeds.iterdir():
            old.unlink()
        for name, text in files.items():
            (feeds / name).write_text(text)
        with redirect_stdout(io.StringIO()) as summary:
            run_match(feeds, self.output, *flags)
        offers = {(row["vendor"], row["offer_id"]): row for row in self.table("offers")}
        return SimpleNamespace(
            offers=offers,
            ids={key: row["product_id"] for key, row in offers.items()},
            vendors=Counter(vendor for vendor, _ in offers),
            stale=Counter(vendor for (vendor, _), row in offers.items() if row["excluded"] == "stale"),
            lowest={row["product_id"]: row["lowest_price"] for row in self.table("prices")},
            messages="\n".join(last_run(self.output)["messages"]),
            summary=summary.getvalue(),
            **{name: self.table(name) for name in ("matches", "rejects", "overrides", "product_changes")},
        )

    def table(self, name):
        return read_table(self.output, name) if (self.output / name).exists() else []


def of(vendor, values):
    return {key: value for key, value in values.items() if key[0] == vendor}


@pytest.fixture(scope="module")
def nights(spark, tmp_path_factory):
    """A sound night, one on which much is broken, a sound one again, and a price update."""
    folder = Folder(tmp_path_factory.mktemp("nights"))
    decisions = [("ann", "1", "bob", "2", "same")] + [(shop, "3", "ann", "3", "different") for shop in ("bob", "cy")]
    overrides = write_csv(folder.path / "overrides.csv", decisions, OVERRIDES)
    flags = ("--method=upm+", "--carry=aisle", f"--overrides={overrides}")
    first = folder.night(sound("2026-12-29"), *flags)

    fryer = mall("19.00", first="Dorik AF400 air fryer")
    cut = feed(range(28)).removesuffix("1.99\n")
    broken = sound("2026-12-30", north=cut, south=HEADER, east=None, mall=fryer, fresh=feed(range(20, 35), "730.00"))
    yesterday = {name: text for name, text in sound("2026-12-29").items() if "east" not in name}
    leftovers = [f"mall_2026-12-30{end}" for end in (".csv.part", ".csv.tmp", ".csv.bak", ".csv~", " (1).csv")]
    leftovers = dict.fromkeys(leftovers, mall("1.00")) | {"done.flag": "", "mall_2026-12-30.csv.md5": "0f3a  mall\n"}
    second = folder.night(yesterday | broken | leftovers, *flags)

    third = folder.night(sound("2026-12-31", mall=fryer), *flags)
    changes = {"north_2027-01-01.csv": "id,price\n3,699.00\n999,5.00\n"}
    changes["south_2027-01-01.csv"] = feed(range(20, 32), "720.50").removesuffix("0.50\n")
    update = folder.night(changes, "--mode=update")
    return SimpleNamespace(first=first, second=second, third=third, update=update)


class TestNights:
    def test_a_dated_file_is_one_shop(self, nights):
        expected = {"north": 45, "south": 15, "east": 5, "west": 2, "ann": 2, "bob": 2, "cy": 1}
        assert nights.first.vendors == nights.third.vendors == nights.update.vendors == expected

    def test_the_newest_day_is_read_with_all_its_parts(self, nights):
        assert nights.second.offers["bob", "2"]["price"] == 19
        assert nights.second.vendors["west"] == 2
        assert "repeated key" not in {row["reason"] for row in nights.second.rejects}

    def test_leftovers_are_passed_over_with_a_note(self, nights):
        assert set(nights.second.vendors) == {"north", "south", "fresh", "west", "ann", "bob", "cy"}
        assert 1 not in {row["price"] for row in nights.second.offers.values()}
        assert all(name in nights.second.messages for name in (".csv.part", "done.flag", "(1).csv"))

    def test_a_cut_file_keeps_its_missing_offers_and_its_last_row_is_not_believed(self, nights):
        assert of("north", nights.second.ids) == of("north", nights.first.ids)
        assert nights.second.stale["north"] == 18
        assert nights.second.lowest[nights.second.ids["north", "27"]] == 730
        assert [row["reason"] for row in nights.second.rejects] == ["cut off"]

    def test_a_bare_header_is_held_back_even_as_a_new_shop_brings_its_titles(self, nights):
        assert of("south", nights.second.ids) == of("south", nights.first.ids)
        assert nights.second.stale["south"] == 15
        assert not nights.third.stale

    def test_a_missing_shops_products_come_back_with_their_ids(self, nights):
        before = of("east", nights.first.ids)
        assert of("east", nights.third.ids) == before
        kinds = Counter(row["kind"] for row in nights.third.product_changes if row["product_id"] in before.values())
        assert kinds == {"retirement": 5, "return": 5}

    def test_a_decision_lapses_with_its_offer_though_its_file_is_given_again(self, nights):
        assert nights.first.ids["ann", "1"] == nights.first.ids["bob", "2"]
        for night in (nights.second, nights.third, nights.update):
            assert night.ids["ann", "1"] != night.ids["bob", "2"]
            assert {row["decision"] for row in night.overrides} == {"different"}
        assert "lapse" in nights.second.messages
        assert "ann:1" in nights.second.messages

    def test_two_offers_that_differ_from_a_third_stay_together(self, nights):
        for night in vars(nights).values():
            assert night.ids["bob", "3"] == night.ids["cy", "3"] != night.ids["ann", "3"]

    def test_a_price_update_needs_no_title_and_keeps_carried_values(self, nights):
        offer = nights.update.offers["north", "3"]
        assert (offer["title"], offer["price"]) == (camera(3), 699)
        assert nights.update.ids == nights.third.ids
        assert sorted(map(str, nights.update.matches)) == sorted(map(str, nights.third.matches))
        rejects = [row for row in nights.update.rejects if "north_" in row["source"]]
        assert [(row["offer_id"], row["reason"]) for row in rejects] == [("999", "unknown offer")]

    def test_the_offers_that_a_cut_update_lacks_are_stale(self, nights):
        stale = {key for key, row in nights.update.offers.items() if row["excluded"] == "stale"}
        assert stale == {("south", str(n)) for n in range(31, 35)}
        assert sorted(row["reason"] for row in nights.update.rejects) == ["cut off", "unknown offer"]

    def test_the_summary_counts_what_changed(self, nights):
        assert "Offers since the last run: 16 came, 6 left, 4 changed their price." in nights.second.summary
        assert "Offers since the last run: 0 came, 0 left, 1 changed their price." in nights.update.summary
        assert "3 of 3 decisions applied." in nights.first.summary
        assert "2 of 2 decisions applied." in nights.second.summary


@pytest.mark.long
def test_the_offers_of_a_feed_that_stays_broken_leave_after_a_warning(spark, tmp_path):
    folder, flags = Folder(tmp_path), ("--method=upm+", "--skip-unreadable")
    files = {"north.csv": feed(range(45)), "south.csv": feed(range(15)), "east.csv": feed(range(5))}
    before = folder.night(files, *flags)
    broken = files | {"north.csv": "", "south.csv": '{"error": "Too Many Requests"}'}
    for _ in range(7):
        night = folder.night(broken, *flags)
        assert night.stale == {"north": 45, "south": 15}
    assert night.messages.count("leave with the next snapshot") == 2
    assert folder.night(broken, *flags).vendors == {"east": 5}
    assert folder.night(files, *flags).ids == before.ids
    # The largest shop's missing file does not stop the others' prices.
    assert folder.night({name: files[name] for name in ("south.csv", "east.csv")}, *flags).vendors.total() == 20


@pytest.mark.long
def test_an_update_follows_new_ids_reused_ones_and_returning_products(spark, tmp_path):
    folder = Folder(tmp_path)
    overrides = write_csv(tmp_path / "overrides.csv", [("ann", "1", "bob", "2", "same")], OVERRIDES)
    first = folder.night(sound("2026-12-29"), f"--overrides={overrides}")
    folder.night(sound("2026-12-30", east=None))
    renumbered = HEADER + "".join(f"{500 + n},{camera(n)},,730.00\n" for n in range(20, 35))
    night = folder.night({"south_2026-12-31.csv": renumbered}, "--mode=update")
    assert of("south", night.ids) == {("south", str(500 + n)): first.ids["south", str(n)] for n in range(20, 35)}

    files = sound("2026-12-31", north=None, south=None, mall=mall("19.00", first="Dorik AF400 air fryer"))
    night = folder.night(files, "--mode=update")
    assert of("east", night.ids) == of("east", first.ids)
    assert Counter(row["kind"] for row in night.product_changes if row["run_number"] == 4) == {"return": 5}
    assert night.ids["ann", "1"] != night.ids["bob", "2"]
    assert night.overrides == []
