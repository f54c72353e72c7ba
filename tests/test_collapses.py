"""Feeds that collapse, and what an output remembers of each source from night to night."""

import shutil
from collections import Counter

import pytest

from tests.support import last_run, read_table, run_match, write_csv
from upm_spark.cli import run
from upm_spark.config import JobConfig
from upm_spark.errors import InputError
from upm_spark.feeds.collapses import Fate, find_collapses
from upm_spark.feeds.files import Report
from upm_spark.feeds.memory import EXPECTED_ROWS, KnownSource, find_again, remembered_choices
from upm_spark.feeds.readings import MOST_MISSED_SNAPSHOTS, Feed, Yield, lost_values, next_known

BY_NAME = {"title": "title", "id": "id"}
CONFIG = JobConfig(input="unused", output="unused", vendor_pattern="(north|south)")


def known(source, offers=100, vendor="north", **values):
    return KnownSource(source, vendor, offers, **{"columns": BY_NAME, "choices": BY_NAME} | values)


def feed(name, earlier=None, stated=(), vendor=None, choices=BY_NAME):
    return Feed(name, Report(name, choices=dict(choices), stated=list(stated)), vendor, earlier)


@pytest.mark.parametrize(
    ("before", "now", "expected"),
    [
        ("/f/a_2026-12-21.csv /f/b_2026-12-21.csv", "/f/b_2026-12-22.csv /f/a_2026-12-22.csv", [1, 0]),
        ("/f/a_1_20261221T0300.csv /f/a_2_20261221T0301.csv", "/f/a_2_20261222T0259.csv", [1]),
        ("/f/21.12.2026-a.xml", "/f/22.12.2026-a.xml.gz", [0]),
        ("/f/a-1797811200.json", "/f/a-1797897600.json", [0]),
        ("/f/2026/12/21/a/feed.xml /f/2026/12/21/b/feed.xml", "/f/2026/12/22/b/feed.xml", [1]),
        ("/old/a/feed.xml /old/b/feed.xml /old/c.csv", "s3://new/c.csv s3://new/b/feed.xml", [2, 1]),
        ("/f/north-x7f.csv", "/f/north-k2p.csv", [0]),
        # Other shops, and names that could be either's.
        ("/f/shop1.csv /f/123456.csv", "/f/shop2.csv /f/654321.csv", [None, None]),
        ("/a/feed.xml /b/feed.xml", "/a/feed.xml /c/feed.xml", [0, None]),
        ("/f/a_2026-12-21.csv", "/f/a_2026-12-22.csv /f/a_2026-12-23.csv", [None, None]),
    ],
)
def test_a_source_is_found_again(before, now, expected):
    rows = [known(source, vendor="north" if "north" in source else None) for source in before.split()]
    found = find_again(now.split(), rows, CONFIG)
    assert [rows.index(found[source]) if source in found else None for source in now.split()] == expected


def test_a_new_date_beside_the_old_one_takes_its_choices():
    rows, sources = [known("/f/a_2026-12-21.csv")], ["/f/a_2026-12-21.csv", "/f/a_2026-12-22.csv", "/f/b.csv"]
    choices = remembered_choices(sources, rows, find_again(sources, rows, CONFIG))
    assert choices == {sources[0]: BY_NAME | {EXPECTED_ROWS: "100"}, sources[1]: BY_NAME}


def test_an_update_of_a_new_name_is_keyed_as_all_the_snapshots_sources_were():
    rows = [KnownSource(f"/f/{name}.csv", choices={"title": name, "id": "x"}) for name in "ab"]
    assert remembered_choices(["/new.csv"], rows, {}, "update") == {"/new.csv": {"id": "x"}}
    assert remembered_choices(["/new.csv"], rows, {}, "snapshot") == {}
    rows.append(KnownSource("/f/c.csv", choices={"id": "y"}))
    assert remembered_choices(["/new.csv"], rows, {}, "update") == {}


def held_back(*files, strays=None):
    """Each file is its earlier row, what it yields, and the fate of its stored offers."""
    feeds = [feed(row.source, row) for row, _, _ in files]
    yields = {row.source: now for row, now, _ in files}
    collapses = find_collapses(feeds, yields, {row.source: fate for row, _, fate in files}, strays or {})
    return {row.source: (row.offers, row.held_back) for collapse in collapses for row in collapse.rows}


@pytest.mark.parametrize(
    ("earlier", "now", "fate", "expected"),
    [
        (known("a"), Yield("north", 49), Fate(100, 49, 51), (100, 51)),
        (known("a"), Yield("north", 50), Fate(100, 50, 50), None),
        (known("a"), Yield(), Fate(100, 0, 100), (100, 100)),
        (known("a", 20), Yield("north", 9), Fate(20, 9, 11), (20, 11)),
        (known("a", 19), Yield("north", 5), Fate(19, 5, 14), None),
        (known("a", 2), Yield(), Fate(2, 0, 2), (2, 2)),
        (known("a", vendor=None), Yield("north", 10), Fate(100, 10, 90), (100, 90)),
        # Another range of goods, and offers that have moved to another file.
        (known("a"), Yield("north", 100), Fate(100, 0, 100), None),
        (known("a"), Yield("north", 10), Fate(100, 95, 5), None),
        # After nights of being held, in which offers have piled up.
        (known("a", held_back=260), Yield("north", 40), Fate(300, 40, 260), (100, 260)),
        (known("a", held_back=260), Yield("north", 60), Fate(300, 60, 240), None),
        # Headings were offers to an earlier release, and only to that.
        (known("a", columns=None), Yield("north", 40, non_offers=60), Fate(100, 40, 60), None),
        (known("a"), Yield("north", 40, non_offers=60), Fate(100, 40, 60), (100, 60)),
    ],
)
def test_a_file_collapses_below_half(earlier, now, fate, expected):
    assert held_back((earlier, now, fate)).get("a") == expected


def test_a_shop_in_several_files():
    sound = (known("a"), Yield("north", 99), Fate(100, 99, 1))
    assert held_back(sound, (known("b", 300), Yield(), Fate(300, 0, 300))) == {"b": (300, 300)}
    assert held_back(sound, strays={"north": Fate(300, 0, 300)}) == {"a": (400, 301)}
    assert held_back(sound, strays={"north": Fate(50, 0, 50), "south": Fate(300, 0, 300)}) == {}
    pages = [(known(name, 15), Yield("north", 1), Fate(15, 1, 14)) for name in "ab"]
    assert held_back(*pages) == {"a": (15, 14), "b": (15, 14)}


def test_offers_that_an_update_brought_last_are_held_too():
    assert held_back((known("a"), Yield(), Fate()), strays={"north": Fate(100, 0, 100)}) == {"a": (100, 100)}


@pytest.mark.parametrize(
    ("now", "stated", "mode", "expected"),
    [
        (Yield("a", 100, 0, 100), ["price"], "snapshot", ["GTINs: 0 of its 100 offers have one, and 80 of 100"]),
        (Yield("a", 100, 80, 9), ["gtin", "price"], "snapshot", ["prices: 9 of its 100"]),
        (Yield("a", 50, 25, 45), ["gtin", "price"], "snapshot", []),
        (Yield(), ["gtin", "price"], "snapshot", []),
        (Yield("a", 100, 0, 0), ["price"], "update", ["prices: 0 of its 100"]),
    ],
)
def test_lost_gtins_and_prices(now, stated, mode, expected):
    warnings = lost_values(feed("a.csv", known("a.csv", with_gtin=80, with_price=100), stated), now, mode)
    assert all(f"a.csv has lost its {part}" in warning for part, warning in zip(expected, warnings, strict=True))


def test_what_is_remembered():
    rows = [known(name) for name in ("dated-1", "empty", "gone", "skipped")]
    rows.append(known("forgotten", missed_snapshots=MOST_MISSED_SNAPSHOTS))
    other = {"title": "name"}
    feeds = [feed("dated-2", rows[0], choices=other), feed("empty", rows[1], choices=other)]
    feeds += [Feed("skipped", None, earlier=rows[3]), feed("new", choices=other)]
    yields = {"dated-2": Yield("north", 7), "new": Yield("south", 3)}

    def after(mode):
        now = next_known(feeds, yields, rows, mode)
        return {row.source: (row.offers, row.choices["title"], row.missed_snapshots) for row in now}

    assert after("snapshot") == {
        "dated-2": (7, "name", 0),
        "empty": (0, "title", 0),
        "gone": (100, "title", 1),
        "skipped": (100, "title", 0),
        "new": (3, "name", 0),
    }
    assert after("update") == {row.source: (100, "title", row.missed_snapshots) for row in rows} | {
        "new": (3, "name", 0)
    }


PAPER = "--method=upm+"
HEADER = ("id", "title", "price")


def goods(count, first_id=0, price="9.90"):
    return [(str(first_id + n), f"Acme X{n}00 model{n} camera", price) for n in range(count)]


def offers_in(output):
    return {(row["vendor"], row["title"]): row["product_id"] for row in read_table(output, "matches")}


def vendors_in(output):
    return Counter(row["vendor"] for row in read_table(output, "matches"))


def remembered(output):
    rows = read_table(output, "known_sources")
    return {row["source"].rpartition("/")[2]: (row["offers"], row["held_back"]) for row in rows}


@pytest.fixture
def night(spark, tmp_path):
    """Runs the job on files in a folder of their own, and gives its warnings."""

    def run_on(files, *flags):
        folder = tmp_path / f"feeds{len(list(tmp_path.glob('feeds*')))}"
        folder.mkdir()
        for name, rows in files.items():
            if isinstance(rows, str):
                (folder / name).write_text(rows)
            else:
                write_csv(folder / name, rows, HEADER)
        run_match(folder, tmp_path / "out", PAPER, *flags)
        return "\n".join(last_run(tmp_path / "out")["messages"])

    return run_on


@pytest.mark.slow
def test_a_collapsed_feed_is_held_back(night, tmp_path):
    """Even the largest shop's, with a new date, folder and ids."""
    output, pattern = tmp_path / "out", "--vendor-pattern=([a-z]+)_"
    night({"north_2026-12-21.csv": goods(40), "south_2026-12-21.csv": goods(20)}, pattern)
    before = offers_in(output)
    renumbered = goods(3, first_id=500)
    warnings = night({"north_2026-12-22.csv": renumbered, "south_2026-12-22.csv": goods(19, price="")}, pattern)
    assert "north_2026-12-22.csv yields only 3 of the earlier 40 offers, so the 37 missing ones stay" in warnings
    assert "--allow-shrink" in warnings
    assert "south_2026-12-22.csv has lost its prices" in warnings
    assert vendors_in(output) == {"north": 40, "south": 19}
    assert offers_in(output).items() < before.items()
    assert remembered(output) == {"north_2026-12-22.csv": (40, 37), "south_2026-12-22.csv": (19, 0)}


@pytest.mark.slow
@pytest.mark.long
def test_a_feed_stays_held_until_it_recovers_or_may_shrink(night, tmp_path):
    output = tmp_path / "out"
    shops = "id,title,shop,price\n" + "".join(f"{n},{title},s{int(n) % 3},{price}\n" for n, title, price in goods(21))
    sound = {"north.csv": goods(24), "south.csv": goods(30), "mall.csv": shops}
    night(sound)
    first, before, rows = last_run(output), offers_in(output), remembered(output)
    night({"north_prices.csv": goods(24, price="8")}, "--mode=update", "--vendor-pattern=(north)")
    assert remembered(output) == rows

    with pytest.raises(InputError, match=r"drop 73 of the 75 offers.*north.csv yields only 2 of the earlier 24"):
        night({"north.csv": goods(2)})
    assert "no longer in the input" not in night(sound | {"north.csv": []})
    broken = {"north.csv": goods(2), "south.csv": '{"error": "Too Many Requests"}', "mall.csv": "id,title,shop\n"}
    night(broken, "--skip-unreadable")
    assert offers_in(output) == before
    assert remembered(output) == {"north.csv": (24, 22), "south.csv": (30, 0), "mall.csv": (21, 21)}

    assert not night(sound | {"north.csv": goods(12), "south.csv": goods(29)})
    assert not night(sound | {"north.csv": goods(12), "south.csv": goods(2)}, "--allow-shrink")
    assert vendors_in(output) == {"north": 12, "south": 2, "s0": 7, "s1": 7, "s2": 7}
    run(["restore", "--output", str(output), "--run", first["run_id"]])
    assert remembered(output) == rows


@pytest.mark.slow
@pytest.mark.long
def test_an_output_with_no_memory(spark, night, tmp_path):
    """As an earlier release left it, having found no ids in one file and no variants in another."""
    output = tmp_path / "out"
    titles = "title\n" + "".join(f"{title}\n" for _, title, _ in goods(4))
    night({"north.csv": goods(20), "south.csv": titles, "east.csv": goods(20)})
    before = offers_in(output)
    shutil.rmtree(output / "known_sources")
    versions = "map_filter(table_versions, (name, _) -> name != 'known_sources')"
    spark.sql(f"UPDATE delta.`{output}/runs` SET table_versions = {versions}")

    variants = [("71", "Acme X1900 model19 camera red", ""), ("72", "Acme X1900 model19 camera blue", "")]
    update = {"south.csv": goods(3), "east.csv": goods(19) + variants}
    assert "gives 4 stored offers a new id" in night(update, "--mode=update")
    assert vendors_in(output) == {"north": 20, "south": 4, "east": 21}
    assert set(before.values()) <= set(offers_in(output).values())

    assert "north.csv yields only 0 of the earlier 20" in night(update | {"north.csv": []})
    assert vendors_in(output) == {"north": 20, "south": 3, "east": 21}


@pytest.mark.slow
@pytest.mark.long
def test_a_marketplace_source_exempts_its_vendors(spark, tmp_path, capsys):
    output, config = tmp_path / "out", tmp_path / "upm.toml"
    entries = ['"mall*"\nmarketplace = true', '"export.csv"\nvendor = "North"', '"typo.csv"\nvendor = "x"']
    config.write_text("".join(f"[[source]]\npattern = {entry}\n" for entry in entries))
    (feeds := tmp_path / "feeds").mkdir()

    def twice(vendor, title):
        return [(f"{vendor}{n}", title, vendor) for n in range(2)]

    def products():
        return Counter(vendor for vendor, _ in {(r["vendor"], r["product_id"]) for r in read_table(output, "matches")})

    write_csv(feeds / "mall.csv", twice("ann", "Acme X100 camera"))
    write_csv(feeds / "export.csv", twice("ignored", "Borel K7 kettle"))
    run_match(feeds, output, "--config", str(config))
    assert products() == {"ann": 1, "North": 2}
    assert "'typo.csv' fits no file" in last_run(output)["messages"][0]

    run_match(write_csv(feeds / "mall_new.csv", twice("bob", "Cygna QE55 television")), output, "--mode=update")
    assert products() == {"ann": 1, "bob": 1, "North": 2}
    write_csv(feeds / "mall.csv", twice("cy", "Acme X100 camera"))
    capsys.readouterr()
    run_match(feeds, output, "--config", str(config))
    assert "afresh" not in capsys.readouterr().err
    assert products() == {"cy": 1, "bob": 1, "North": 2}

    config.write_text(f"[[source]]\npattern = {entries[1]}\n")
    run_match(feeds, output, "--config", str(config))
    assert "marketplaces have changed" in capsys.readouterr().err
    assert products() == {"cy": 2, "bob": 2, "North": 2}
