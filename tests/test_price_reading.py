"""Prices in cells and columns, sales, and short barcodes, on small files written here. No JVM."""

import json
import random
import time
from datetime import UTC, datetime, timedelta

import pytest

from tests.test_choosing import remembering, table
from tests.test_details import details
from tests.test_formats import G, parse, workbook
from upm_spark.feeds.check_digits import valid_gtin
from upm_spark.feeds.values.prices import amount_in, quote_of


def read(typed):
    return quote_of(amount_in(typed))[:2]


def feed(**columns):
    count = len(next(iter(columns.values())))
    return table(id=[f"K{n}" for n in range(count)], title=[f"Acme pan {n}" for n in range(count)], **columns)


def prices(content, **options):
    return [offer.get("price") for offer in details(content, **options)]


def price(**cells):
    return prices(feed(**{name: [cell] for name, cell in cells.items()}))[0]


@pytest.mark.parametrize(
    ("typed", "amount", "currency"),
    [
        ("$2.069,99", 2069.99, ""),
        ("$2,069.99", 2069.99, ""),
        ("10,99 zł", 10.99, "PLN"),
        ("15.00 USD", 15, "USD"),
        ("$15.00 USD", 15, "USD"),
        ("usd 15", 15, "USD"),
        ("EUR15", 15, "EUR"),
        ("$9.050", 9050, ""),
        ("£2.315", 2.315, "GBP"),
        ("65,000 IQD", 65000, "IQD"),
        ("1.234.567", 1234567, ""),
        ("1234.567", 1234.567, ""),
        ("0.125", 0.125, ""),
        ("1.250 KWD", 1.25, "KWD"),
        ("$ 1859,00c/u", 1859, ""),
        ("$ 860,00- 20%", 860, ""),
        ("-20% £8.60", 8.6, "GBP"),
        ("Save 20% £8.60", 8.6, "GBP"),
        ("1\u202f299,00", 1299, ""),
        ("1 299 руб.", 1299, "RUB"),
        ("CHF 1'299.00", 1299, "CHF"),
        ("₹1,29,999", 129999, "INR"),
        ("Rs.500", 500, ""),
        ("Rs. 1,299/-", 1299, ""),
        ("S/. 45.90", 45.9, "PEN"),
        ("RM32.50", 32.5, "MYR"),
        ("$.99", 0.99, ""),
        ("R$ 7,5", 7.5, "BRL"),
        ("299,- Kč", 299, "CZK"),
        ("1.299,-", 1299, ""),
        ("1.299:-", 1299, ""),
        ("49:90 kr", 49.9, ""),
        ("19,99 â‚¬", 19.99, "EUR"),
        ("MRP ₹499", 499, "INR"),
        ("KD 1.250", 1.25, "KWD"),
        ("ab 12,99", 12.99, ""),
        ("Cena: 12 zł/szt.", 12, "PLN"),
        ("12,99 € inkl. MwSt. zzgl. Versand", 12.99, "EUR"),
        ("£10 - £20", 10, "GBP"),
        ("10,00–20,00 €", 10, "EUR"),
        ("4.2E0", 4.2, ""),
        (" 4,2E+01 ", 42, ""),
        ("١٬٢٩٩٫٥٠ ر.س", 1299.5, "SAR"),
        ("１，２９９円", 1299, "JPY"),
        ("&pound;4.50", 4.5, "GBP"),
        ("£29 until 31/12/2026", 29, "GBP"),
        ("12 € 3 colours", 12, "EUR"),
        ("500 g £2.99", 2.99, "GBP"),
        # Cents that stand apart
        *(
            (typed, 12.99, "EUR")
            for typed in ("12€99", "12 € 99", "€12⁹⁹", "12,<sup>99</sup> €", "12 99 €", "12, 99 €")
        ),
        ("€1.299⁹⁹", 1299.99, "EUR"),
        ("12 zł 99 gr", 12.99, "PLN"),
        # Other units
        ("99p", 0.99, "GBP"),
        ("85.5p each", 0.855, "GBP"),
        ("79¢", 0.79, ""),
        ("Rp45rb", 45_000, "IDR"),
        ("Rp1,4jt", 1_400_000, "IDR"),
        ("₹1.25 Lakh", 125_000, "INR"),
        ("1.5万円", 15_000, "JPY"),
        ("12 тыс. руб.", 12_000, "RUB"),
    ],
)
def test_a_price_is_read_as_typed(typed, amount, currency):
    assert read(typed) == (amount, currency)


@pytest.mark.parametrize(
    "typed",
    [
        *("₹29 M.R.P: ₹99", "29,00 € U.V.P. 49,99 €", "$29 Shipping: $5", "$29 Typical: $45"),
        *("Was £45 Now £29", "Now £29 was £45", "£29 (was £45)", "was 45 now 29", "£45.00 Now £29.00"),
        *("RRP: £45, our price: £29", "statt 45,00 € nur 29,00 €", "29,00 € UVP 45,00 €", "De R$ 45,00 por R$ 29,00"),
        *("Regular price £45.00 Sale price £29.00 Unit price / per", "Regular price £29 Regular price Sale price £29"),
        *("<del>£45.00</del> <ins>£29.00</ins>", "£45.00 Original price was: £45.00.£29.00Current price is: £29.00."),
        *(
            "Save $20.00 $29.00",
            "$5 off $29",
            "$29 You save $16 (35%)",
            "$29 + $4.99 shipping",
            "29 € zzgl. 0,25 € Pfand",
        ),
        *(
            "R$ 29,00 ou 10x de R$ 2,90",
            "$29 or 4 payments of $7.25",
            "$2.42/mo or $29",
            "$29 3 cuotas sin interés de $9",
        ),
        *("(116,00 €/kg) 29,00 €", "29 € (1 kg = 116 €)", "£29 £1.16/100g", "£29 (£1.16 per wash)", "£29 (58p each)"),
        *("£29 or 2 for £50", "£29 £25 Clubcard Price", "£24.17 ex VAT £29.00 inc VAT", "29,00 лв. / 14,83 €"),
    ],
)
def test_of_several_amounts_the_one_that_is_paid(typed):
    assert read(typed)[0] == 29


@pytest.mark.parametrize(
    "typed",
    [
        *("", "$NaN", "inf", "0", "0,00 €", "-5", "-$5", "$-5.00", "−5 €", "20%", "1e999", "free"),
        *("call 0800 123", "2026-01-05", "05.01.2026", "4006381333931", "https://shop.example/12", "9" * 500),
        *("3 sizes", "12 pcs", "4.50 stars", "1.25 kg", "2 for 1", "12:30", "1299 p.", "$2bn", "1만 2000원", "1.2.3"),
        *("2 för 30 kr", "3 stk 50 kr", "€ 2,49 p/kg", "£25 pcm", "Under $25"),
        "Sign in to see our best deals on all orders above $50",
    ],
)
def test_junk_is_no_price(typed):
    assert read(typed)[0] is None


@pytest.mark.parametrize(
    ("typed", "why"),
    [
        *((typed, "only a former price") for typed in ("Was £45", "11,96 €/kg", "£9 per month", "2 for £5", "$5 off")),
        *(
            (typed, "which of its amounts")
            for typed in ("£45 £29", "45 € 29 €", "2 $50 $40", "£45 RRP £29", "Pack 2 $ 500", "£45 - £29")
        ),
        ("£10 + VAT", "without tax"),
        ("1.299", "decimal_mark"),
    ],
)
def test_a_price_in_doubt_is_left_out_with_the_reason(typed, why):
    rows, report = parse(feed(price=[typed]))
    assert rows[0][7] is None
    assert [why in warning and repr(typed) in warning for warning in report.warnings] == [True]


def test_any_cell_is_read_quickly_and_to_a_price_or_none():
    rng = random.Random(0)
    pieces = [*"0123456789.,' -/%x€$£p⁹<>&k:+", "was ", "per ", " kg", "000", "EUR", "\ue000", "٣", "²"]
    started = time.process_time()
    for _ in range(5_000):
        amount = read("".join(rng.choices(pieces, k=rng.choice([3, 8, 90]))))[0]
        assert amount is None or 0 < amount < 1e12
    assert time.process_time() - started < 30


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["299.000", "1094.900"], [299, 1094.9]),
        (["1.299", "12,99"], [1299, 12.99]),
        (["1,299", "12.99"], [1299, 12.99]),
        (["1,799", "0,989"], [1.799, 0.989]),
        (["1.299", "899"], [1299, 899]),
        (["1.299", "1.250.000"], [1299, 1_250_000]),
        (["1.299", "2.499"], [None, None]),
        (["1.299", "12.99", "12,99"], [None, 12.99, 12.99]),
        (["1.299", "899", "1499"], [None, 899, 1499]),
        (["1200 манат", "45 манат", "3 sizes"], [1200, 45, None]),
        (["500 points", "9" * 5000, "800 points"], [None] * 3),
        (["1.250 Qq", "2.500 Qq"], [None, None]),
        (["12.990 CLP", "15.99 CLP"], [12990, 15.99]),
        (["980.000 JPY", "1980.000 JPY"], [980, 1980]),
        (["3 sizes", "2 sizes", "$4"], [None, None, 4]),
    ],
)
def test_the_column_settles_a_cell(cells, expected):
    assert prices(feed(price=cells)) == expected


def test_a_stored_number_has_a_decimal_point():
    assert prices('[{"title": "a", "price": 1.234}, {"title": "b", "price": "1.234"}]') == [1.234, None]
    assert prices(workbook(["title", "price"], ["a", 1.234], ["b", "1.234"], ["c", "9,50"])) == [1.234, 1234, 9.5]


def test_the_currency_settles_what_a_point_means():
    assert prices("title,price,currency\na,1.299,GBP\nb,1.299,ARS\nc,1.299,ＥＵＲ\n") == [1.299, 1299, None]


def test_a_format_a_setting_or_the_last_run_settles_it():
    item = "<item><title>Pan</title><g:image_link>https://x.example/a.jpg</g:image_link><g:price>{}</g:price></item>"
    assert prices(f"<rss {G}>{item.format('49.900 EUR')}{item.format('49.900 IDR')}</rss>") == [49.9, 49_900]
    assert prices(feed(price=["1.299"]), source=[{"pattern": "*", "decimal_mark": ","}]) == [1299]
    assert remembering(feed(price=["1.299"]), feed(price=["12,99"]))[0][0][7] == 1299


def test_each_shop_of_a_file_has_its_own_decimal_mark_however_late_it_comes():
    shops, cells = ["a"] * 1500 + ["b", "b", "c"], ["12.99"] * 1499 + ["2.315", "1.299", "12,99", "1.299"]
    assert prices(feed(vendor=shops, price=cells))[-4:] == [2.315, 1299, 12.99, None]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ({"price_cents": "1799"}, 17.99),
        ({"priceInPence": "1799.0"}, 17.99),
        ({"price_micros": "17990000"}, 17.99),
        ({"price_cents": "1799", "currency": "JPY"}, 1799),
        ({"price_cents": "17.99"}, None),
        ({"price_cents": "1799", "price": "17.99"}, 17.99),
        *(({"price": "100", name: "119"}, 119) for name in ("price_with_tax", "Preis inkl. 19% MwSt.", "Prix TTC")),
        ({"Price": "100", "Gross": "120"}, 120),
        ({"PRICE_VAT": "121", "ACTION_PRICE": "99", "ACTION_PRICE_UNTIL": "2020-02-01"}, 121),
        ({"Pris": "100", "Pris inkl. mva": "125"}, 125),
        ({"price_excl_vat": "100", "price": "119"}, 119),
        ({"price": "100", "sale_price": "80", "price_incl_vat": "119", "sale_price_incl_vat": "95.2"}, 95.2),
        ({"price": "100", "sale_price": "80", "price_incl_vat": "119"}, None),
        ({"price": "100", "price_tax": "19"}, 100),
        ({"mrp": "32", "discountedSellingPrice": "27", "discountPercent": "16"}, 27),
        ({"Цена на дребно": "1.59", "Цена в промоция": "1.19"}, 1.19),
        ({"price": "50", "is_promo_price": "1", "member_price": "40"}, 50),
        ({"price": "50", "sale_price": "60"}, 50),
        ({"sale_price": "50", "on_sale": "false"}, 50),
        ({"price": "121", "price_vat": "21"}, 121),
        ({"price": "100", "price_vat": "121"}, 121),
        ({"price": "100", "price_discount": "10"}, 100),
        ({"price": "19", "price_cents": "99"}, 19.99),
        ({"price_whole": "1,019.", "price_fraction": "05", "currency": "USD"}, 1019.05),
        ({"price": "1999", "price_formatted": "€19.99"}, 19.99),
        ({"Price (p)": "129"}, 1.29),
        ({"Price ('000 VND)": "129"}, 129_000),
        ({"Price (€/kg)": "12.90", "Price/100g": "1.29"}, None),
        ({"Preis": "45,00", "Preiseinheit": "100"}, None),
        ({"Preis": "45,00", "Preiseinheit": "1"}, 45),
        ({"price": "£19.99", "currency": "USD"}, None),
        ({"web_price": "4.5", "retail_price": "6"}, 4.5),
        ({"default_code": "A", "list_price": "100", "standard_price": "55"}, 100),
        ({"price": "100", "discountMode": "PERCENT", "discountValue": "20"}, 80),
        ({"Price tax included": "100", "On sale (0/1)": "0", "Discount amount": "20"}, 80),
        ({"price": "50", "sale_price": "0"}, 50),
        ({"price": "50", "sale_price": "40", "on_sale": "false"}, 50),
    ],
)
def test_the_names_say_which_column_is_paid_and_in_what_unit(cells, expected):
    assert price(**cells) == expected


@pytest.mark.parametrize(
    "stated",
    [
        {"price": {"value": 19.99, "vat": 4, "discount": 10}},
        {"prices": [{"type": "list", "value": 30}, {"type": "member", "value": 9}, {"type": "sale", "value": 19.99}]},
        {"prices": [{"min_qty": 10, "price": 8}, {"min_qty": 1, "price": 19.99}]},
        {"price": {"units": 19, "nanos": 990_000_000}},
        {"price": {"amount": 1999, "scale": 2}},
        {"price": {"dollars": 19, "cents": 99}},
        {"price_money": {"amount": 1999, "currency": "USD"}},
        {"price": 19.99, "discount": {"enabled": False, "price": 9.99}},
    ],
)
def test_a_price_with_parts(stated):
    assert prices(json.dumps([{"id": 1, "title": "Acme pan"} | stated])) == [19.99]


def test_a_column_that_names_its_currency_keeps_it():
    assert details(feed(price=[""], price_usd=["27"], currency=["AED"])) == [{"price": 27, "currency": "USD"}]


def test_a_row_falls_back_on_no_net_or_list_price():
    assert prices(feed(Nettopreis=["100", "10"], Bruttopreis=["119", ""])) == [119, None]
    assert prices(feed(price=["9", ""], list_price=["12", "12"])) == [9, None]
    assert prices(feed(sale_price=["9", ""], list_price=["12", "12"])) == [9, 12]


TODAY = datetime.now(UTC)


def day(offset, form="%Y-%m-%d"):
    return f"{TODAY + timedelta(days=offset):{form}}"


@pytest.mark.parametrize(
    ("dates", "expected"),
    [
        ({"sale_price_effective_date": "2020-01-01T00:00+0100/2020-01-31T23:59+0100"}, 50),
        ({"sale_price_effective_date": f"{day(-2)}T00:00Z / {day(2)}T00:00Z"}, 35),
        ({"sale_price_effective_date": f"{day(2)}/{day(4)}"}, 50),
        ({"promo period": "01.01.2020 - 31.01.2020"}, 50),
        ({"Date sale price ends": day(-1)}, 50),
        ({"Date sale price starts": day(-1), "Date sale price ends": day(1, "%d %b %Y")}, 35),
        ({"special_from_date": day(2), "special_to_date": "0000-00-00"}, 50),
        ({"special_from_date": "0000-00-00 00:00:00", "special_to_date": ""}, 35),
        ({"Datum, an dem Angebotspreis endet": "03.04.2020"}, 50),
        ({"Einddatum actieprijs": "2020-02-01"}, 50),
        ({"sale_end": "1577836800"}, 50),
        ({"sale_end": "03/04/2020"}, 50),
        ({"sale_end": "while stocks last"}, None),
    ],
)
def test_a_sale_counts_within_its_dates(dates, expected):
    assert price(price="50", sale_price="35", **dates) == expected


@pytest.mark.parametrize(("other", "expected"), [("", None), ("25/12/2026", 50), ("12/25/2026", 35)])
def test_the_column_says_whether_the_day_comes_first(other, expected, monkeypatch):
    monkeypatch.setattr("upm_spark.feeds.detail_columns.time", lambda: datetime(2026, 6, 15, tzinfo=UTC).timestamp())
    assert prices(feed(price=["50"] * 2, sale_price=["35"] * 2, sale_end=["09/03/2026", other]))[0] == expected


def test_a_last_day_counts_whole_and_is_kept_for_later_runs():
    [offer] = details(feed(price=["35"], regular_price=["50"], sale_price=["35"], sale_end=["2090-01-31"]))
    assert offer == {"price": 35, "regular_price": 50, "sale_price": 35, "sale_end": "2090-01-31T23:59:59Z"}


@pytest.mark.parametrize(
    ("offer", "expected"),
    [
        ({"price": 9, "priceValidUntil": "2020-01-01"}, None),
        ({"price": 9, "priceValidUntil": "2090-01-01"}, 9),
        ({"priceSpecification": {"minPrice": 9, "maxPrice": 12}}, 9),
        ({"priceSpecification": [{"price": 7, "validForMemberTier": {}}, {"price": 9}]}, 9),
        ({"priceSpecification": [{"@type": "DeliveryChargeSpecification", "price": 3}, {"price": 9}]}, 9),
        ({"@type": "AggregateOffer", "lowPrice": 9, "offers": [{"url": "https://x.example/a"}]}, 9),
    ],
)
def test_schema_orgs_price(offer, expected):
    assert prices(json.dumps({"@type": "Product", "name": "Acme pan", "offers": offer})) == [expected]


def with_check_digit(body):
    return next(body + digit for digit in "0123456789" if valid_gtin((body + digit).zfill(14)))


def codes_read(column, codes):
    rows, _ = parse(feed(**{column: codes}))
    return [valid_gtin(row[4]) for row in rows]


def test_upcs_that_lost_two_zeros_are_restored_and_never_become_isbns():
    rng = random.Random(0)
    codes = [with_check_digit(str(rng.randrange(10**8, 10**9))) for _ in range(60)]
    assert any(map(valid_gtin, codes))  # some pass as an ISBN by chance
    assert codes_read("barcode", codes) == [code.zfill(14) for code in codes]


def test_isbns_stay_and_a_shops_own_ten_digits_are_no_code():
    rng = random.Random(0)
    numbers = [str(rng.randrange(10**9, 10**10)) for _ in range(600)]
    isbns = list(filter(valid_gtin, numbers))
    assert codes_read("barcode", isbns) == list(map(valid_gtin, isbns))
    assert not any(codes_read("barcode", numbers))


def test_in_store_codes_are_told_from_upc_e_by_their_column():
    bodies = [f"0{number}" for number in range(123_450, 123_490)]
    upc_es = [next(body + digit for digit in "0123456789" if valid_gtin(body + digit)) for body in bodies]
    in_store = [body + str(-sum(int(d) * w for d, w in zip(body, [3, 1] * 4, strict=False)) % 10) for body in bodies]
    assert set(upc_es) & set(in_store)
    assert codes_read("barcode", upc_es) == list(map(valid_gtin, upc_es))
    assert not any(codes_read("barcode", in_store))
