"""Columns chosen by their content, on small files written here. No JVM."""

import csv
import io
import json
import random

import pytest

from benchmarks.bench.codes import gtin
from tests.test_formats import offers, parse
from upm_spark.config import JobConfig
from upm_spark.feeds.files import Report, rows_of_file

TITLES = ["Acme X100 camera black", "Borel K7 kettle 1.7 l", "Corvo trail shoes 42", "Dune oak desk 120 cm"]
CODES = ["4006381333931", "036000291452", "9780306406157", "5012345678900"]
IDS = ["K-11", "K-12", "K-17", "K-20"]
PRICES = ["199.99", "24.90", "59.00", "310.50"]


def table(**columns):
    text = io.StringIO()
    csv.writer(text).writerows([list(columns), *zip(*columns.values(), strict=True)])
    return text.getvalue()


def choices(content, **options):
    _, report = parse(content, **options)
    assert not report.error
    return report.choices


def remembering(content, earlier):
    report = Report("feed", remembered=parse(earlier)[1].lasting_choices)
    rows = list(rows_of_file(io.BytesIO(content.encode()), JobConfig(input="feed", output="unused"), report))
    return rows, report


@pytest.mark.parametrize("seed", range(20))
def test_meaningless_names_in_any_order(seed):
    rng = random.Random(seed)
    columns = {
        "title": TITLES,
        "gtin": CODES,
        "id": IDS,
        "price": PRICES,
        "currency": ["EUR"] * 4,
        "stock": ["3", "12", "0", "7"],
        "section": ["Home and garden"] * 3 + ["Office"],
        "prose": [f"You will like this one. It is made well and lasts for {n} years." for n in range(4)],
        "link": [f"https://shop.example/p/{n}" for n in range(4)],
    }
    pattern = rng.choice(["c{}", "Column {}", "field_{}", "{}"])
    names = {role: pattern.format(at) for at, role in enumerate(rng.sample(list(columns), len(columns)))}
    rows, report = parse(table(**{names[role]: columns[role] for role in names}))
    assert report.choices == {role: names[role] for role in ("title", "id", "gtin", "price", "currency")}
    assert [row[2] for row in rows] == TITLES
    assert report.chosen.count("(by content)") == 5


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        pytest.param({"ItemCode": CODES}, {"id": "ItemCode", "gtin": "ItemCode"}, id="an id of GTINs"),
        pytest.param({"ean": [""] * 4, "x": CODES, "id": IDS}, {"id": "id", "gtin": "x"}, id="an empty named GTIN"),
        pytest.param({"id": IDS, "x": [code[:-1] + "3" for code in CODES]}, {"id": "id"}, id="wrong check digits"),
        pytest.param({"id": IDS, "Carton EAN": CODES}, {"id": "id"}, id="a carton's code"),
        pytest.param({"id": IDS, "x": CODES[:1] * 4}, {"id": "id"}, id="a company's number"),
        pytest.param({"id": IDS, "main EAN": CODES[:1] * 4}, {"id": "id"}, id="one code for all"),
        pytest.param({"sku": ["SKU"] * 4, "note": ["aaa", "bbb", "ccc", "ddd"]}, {}, id="a constant id"),
        pytest.param({"product_id": list("1122"), "sku": IDS}, {"id": "sku"}, id="an id that variants share"),
        pytest.param({"id": [""] * 4, "sku": IDS}, {"id": "sku"}, id="an empty id"),
        pytest.param({"Pos": list("1234"), "cluster": IDS, "qty": list("5678")}, {"stock_count": "qty"}, id="no id"),
        pytest.param({"Händlerpreis": PRICES}, {"price": "Händlerpreis"}, id="a price by part of its name"),
        pytest.param({"Dealer price": PRICES, "Retail price inc": PRICES}, {"price": "Retail price inc"}, id="retail"),
        pytest.param(dict.fromkeys(("Weight", "Old price", "VAT"), PRICES), {}, id="no price"),
        pytest.param({"Shipping": PRICES}, {"shipping": "Shipping"}, id="only shipping"),
        pytest.param({"merchants": ["north", "south"] * 2}, {"vendor": "merchants"}, id="a plural"),
        pytest.param({"sellers": list("1212")}, {}, id="a count of sellers"),
        pytest.param({"a": PRICES, "b": ["239.99", "29.90", "70.80", "372.60"]}, {"price": "b"}, id="net and gross"),
        pytest.param({"Unit price": PRICES}, {"price": "Unit price"}, id="a price list's price"),
        pytest.param({"x": [str(1_700_000_000_001 + n) for n in range(4)]}, {}, id="times"),
        pytest.param({"x": ["shop-a.example.com", "b.example.org"] * 2}, {"vendor": "x"}, id="domains"),
        pytest.param({"nombre_tienda": ["Sol", "Luna"] * 2}, {"vendor": "nombre_tienda"}, id="a shop's word"),
        pytest.param(
            {"id": list("1212"), "x": ["North", "North", "South", "South"]},
            {"id": "id", "vendor": "x"},
            id="ids that are unique in each shop",
        ),
    ],
)
def test_a_role_needs_the_right_values(columns, expected):
    assert choices(table(title=TITLES, **columns)) == {"title": "title"} | expected


def test_a_label_that_several_offers_share_is_not_the_title():
    labels = [TITLES[0].title()] * 2 + [TITLES[1].title()] * 2
    assert choices(table(a=labels, b=TITLES, c=PRICES))["title"] == "b"
    assert "no title column" in parse(table(**{"Cluster Label": TITLES, "id": IDS}))[1].error


def test_a_title_column_that_holds_codes_gives_way():
    _, report = parse(table(Product=IDS, Description=TITLES))
    assert report.choices["title"] == "Description"
    assert "--title-column" in report.warnings[0]


def test_of_translations_the_first_is_the_title():
    _, report = parse(table(name_de=TITLES, name_en=TITLES[::-1]))
    assert report.choices["title"] == "name_de"
    assert "name_en" in report.warnings[0]


def test_real_ambiguity_is_named():
    error = parse(table(a=TITLES, b=TITLES[::-1], c=PRICES))[1].error
    assert "more than one likely title column: 'a', 'b'" in error
    _, report = parse(table(title=TITLES, a=PRICES, b=PRICES[::-1]))
    assert "price" not in report.choices
    assert "'a', 'b'" in report.warnings[0]
    assert "--price-column" in report.warnings[0]


@pytest.mark.parametrize("columns", [(IDS, TITLES), (TITLES, PRICES), (IDS, TITLES, ["North"] * 4)])
def test_a_first_offer_is_never_taken_for_a_header(columns):
    assert "no header" in parse("\n".join(map(",".join, zip(*columns, strict=True))))[1].error


def test_unknown_names_below_a_heading():
    content = "Hinnakiri,,\nKuupäev:,2026-01-05,\n\n" + table(
        **{"Tootekood": IDS, "Toode": TITLES, "Hind km-ga": PRICES}
    )
    assert offers(content) == list(zip(IDS, TITLES, strict=True))


def test_each_row_takes_the_gtin_column_that_it_fills():
    rows, _ = parse(table(title=TITLES, ean=[CODES[0], "", "0", CODES[3]], upc=["", CODES[1], CODES[2], ""]))
    assert [row[4] for row in rows] == CODES


def test_a_column_that_starts_empty_is_judged_when_it_fills():
    codes = [""] * 2500 + [gtin(number) for number in range(600)]
    rows, _ = parse(table(title=[f"Pan {number}" for number in range(len(codes))], x=codes))
    assert [row[4] or "" for row in rows] == codes


def test_a_guessed_id_that_repeats_later_loses_no_offer():
    ids = [f"K-{number}" for number in range(1500)] + ["K-7"]
    rows, report = parse(table(title=[f"Pan {number}" for number in range(len(ids))], x=ids))
    assert [row[1] for row in rows] == [*ids[:-1], None]
    assert "--id-column" in report.warnings[0]


def test_choices_do_not_flip():
    first = table(a=TITLES, b=["Home"] * 4, sku=IDS, d=PRICES)
    rows, report = remembering(table(a=TITLES, b=TITLES[::-1], sku=IDS, d=list("5678"), id=list("1234")), first)
    assert (rows[0][1], rows[0][2], rows[0][7]) == (IDS[0], TITLES[0], 5)
    assert report.reasons["id"] == "as in the last run"
    assert "id" not in remembering(table(title=TITLES, x=IDS), table(title=TITLES, x=["K-1"] * 4))[1].choices


def test_a_flag_beats_the_memory_and_is_not_remembered():
    content = table(title=TITLES, id=IDS, x=list("1234"))
    assert "id" not in parse(content, id_column="x")[1].lasting_choices
    report = Report("feed", remembered={"id": "id"})
    list(rows_of_file(io.BytesIO(content.encode()), JobConfig(input="feed", output="unused", id_column="x"), report))
    assert report.choices["id"] == "x"


def test_a_sources_own_settings():
    content = table(title=TITLES, x=CODES, price=["1.299", "5 GBP", "3", "4"])
    rows, _ = parse(content, source=[{"pattern": "feed", "gtin_column": "", "id_column": "", "currency": "USD"}])
    assert [(row[1], row[4], row[7], row[8]) for row in rows[:2]] == [
        (None, None, 1.299, "USD"),
        (None, None, 5, "GBP"),
    ]
    error = parse(content, source=[{"pattern": "feed", "id_column": "sku"}])[1].error
    assert "no column 'sku'" in error
    assert "id_column in its [[source]]" in error


@pytest.mark.parametrize(
    "cell",
    [
        'fit=slim, tall,barcode={},color="Red"',
        "Fit: slim | Barcode: {} | Color: Red",
        '{{"barcode": {}, "color": "Red"}}',
    ],
)
def test_packed_attributes_are_columns(cell):
    content = table(name=TITLES, attributes=[cell.format(code.lstrip("0")) for code in CODES])
    rows, _ = parse(content, carry="color")
    assert [(row[4], row[5], row[11]) for row in rows] == [(code.lstrip("0"), ["Red"], "Red") for code in CODES]


def test_parameters_without_end_do_not_refuse_a_feed(monkeypatch):
    monkeypatch.setattr("upm_spark.feeds.choosing.late.FIELD_NAMES", 1100)
    monkeypatch.setattr("upm_spark.feeds.formats.records.FIELD_NAMES", 1100)
    items = [{"title": "Pan", "attributes": [{"name": f"p{n}", "value": "x"}]} for n in range(4000)]
    rows, report = parse(json.dumps(items))
    assert len(rows) == 4000
    assert len(report.present) < 2200
    assert "different fields" in parse(json.dumps([{"title": "Pan", f"p{n}": "x"} for n in range(4000)]))[1].error


@pytest.mark.parametrize("name", ["grocery_ar", "grocery_hr"])
def test_the_grocery_sets_with_meaningless_names(public_data, name):
    header, _, rows = (public_data / f"{name}.csv").read_text().partition("\n")
    names = {column: f"f{at}" for at, column in enumerate(header.split(","))}
    found = choices(",".join(names.values()) + "\n" + rows)
    assert found == {role: names[role] for role in ("title", "id", "price", "currency")}
