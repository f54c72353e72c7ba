"""Prices, brands and the other details, from small files written here. No JVM."""

import json

import pytest

from tests.test_formats import G, parse, workbook
from upm_spark.feeds.details import DETAIL_COLUMNS, clean_trait
from upm_spark.feeds.limits import DETAIL_CHARACTERS
from upm_spark.feeds.prices import read_price


def details(content, **options):
    """What each offer of a file states."""
    rows, report = parse(content, **options)
    assert not report.error
    return [{name: value for name, value in zip(DETAIL_COLUMNS, row[7:], strict=True) if value} for row in rows]


@pytest.mark.parametrize(
    ("typed", "amount", "currency"),
    [
        ("$2.069,99", 2069.99, ""),
        ("$2,069.99", 2069.99, ""),
        ("10,99 zł", 10.99, "PLN"),
        ("15.00 USD", 15, "USD"),
        ("usd 15", 15, "USD"),
        ("EUR15", 15, "EUR"),
        ("$9.050", 9050, ""),
        ("1.234.567", 1234567, ""),
        ("1234.567", 1234.567, ""),
        ("0.125", 0.125, ""),
        ("1.250 KWD", 1.25, "KWD"),
        ("$ 1859,00c/u", 1859, ""),
        ("$ 860,00- 20%", 860, ""),
        ("-20% £8.60", 8.6, "GBP"),
        ("1\u202f299,00", 1299, ""),
        ("1 299 руб.", 1299, "RUB"),
        ("CHF 1'299.00", 1299, "CHF"),
        ("₹1,29,999", 129999, "INR"),
        ("Rs.500", 500, ""),
        ("$.99", 0.99, ""),
        ("R$ 7,5", 7.5, "BRL"),
        ("299,- Kč", 299, "CZK"),
        ("12€99", 12.99, "EUR"),
        ("ab 12,99", 12.99, ""),
        ("£10 - £20", 10, "GBP"),
        ("4.2E0", 4.2, ""),
        (" 4,2E+01 ", 42, ""),
        ("١٬٢٩٩٫٥٠ ر.س", 1299.5, "SAR"),
        ("１，２９９円", 1299, "JPY"),
    ],
)
def test_a_price_is_read_as_typed(typed, amount, currency):
    assert read_price(typed) == (amount, currency)


@pytest.mark.parametrize(
    "typed",
    [
        *("", "$NaN", "inf", "0", "0,00 €", "-5", "-$5", "$-5.00", "−5 €", "20%", "1e999", "free"),
        *("call 0800 123", "2026-01-05", "05.01.2026", "4006381333931", "https://shop.example/12", "9" * 500),
    ],
)
def test_junk_is_no_price(typed):
    assert read_price(typed)[0] is None


@pytest.mark.parametrize(
    ("trait", "typed", "expected"),
    [
        *(("brand", junk, "") for junk in ("n/a", " - ", "Unknown", "No Brand", "GENERIC", "Sin marca", "Без бренда")),
        *(("mpn", junk, "") for junk in ("Does Not Apply", "Nicht zutreffend", "000", "5.05E+12", "#REF!")),
        *(("size", stocked, "") for stocked in ("S,M,L", "38,40", "7,8,9", "s; m")),
        *(("size", size, size) for size in ("0", "42,5", "0,75 l", "205/55 R16")),
        ("brand", " Black\xa0+\n Decker\0", "Black + Decker"),
        ("brand", "x" * 5000, "x" * DETAIL_CHARACTERS),
        ("brand", "Mu\u0308ller", "Müller"),
        ("mpn", "30330.0", "30330"),
        ("condition", "https://schema.org/UsedCondition", "Used"),
    ],
)
def test_a_trait_is_cleaned(trait, typed, expected):
    assert clean_trait(trait, typed) == expected


TEE = {"price": 9.5, "currency": "EUR", "brand": "Acme", "mpn": "T-1", "colour": "red", "size": "M"}
SAME_DETAILS = {
    "csv": "Titel;Preis;Währung;Hersteller;Herstellernummer;Farbe;Größe\nTee;9,50;eur;Acme;T-1;red;M\n",
    "currency in the header": "name,Price (EUR),brand,MPN,color,size\nTee,9.50,Acme,T-1,red,M\n",
    "several likely columns": "title,list price,price,price,manufacturer,brand,mpn,colour,color,size\n"
    "Tee,12,,€9.50,Acme,n/a,T-1,,red,M\n",
    "google": f"<rss {G}><item><title>Tee</title><g:shipping><g:price>3 EUR</g:price></g:shipping>"
    "<g:price>12 EUR</g:price><g:sale_price>9.50 EUR</g:sale_price><g:brand>Acme</g:brand><g:mpn>T-1</g:mpn>"
    "<g:color>red</g:color><g:size>M</g:size></item></rss>",
    "heureka": "<SHOP><SHOPITEM><PRODUCTNAME>Tee</PRODUCTNAME><PRICE>8</PRICE><PRICE_VAT>9,50 €</PRICE_VAT>"
    "<MANUFACTURER>Acme</MANUFACTURER><PRODUCTNO>T-1</PRODUCTNO>"
    "<PARAM><PARAM_NAME>Barva</PARAM_NAME><VAL>red</VAL></PARAM>"
    "<PARAM><PARAM_NAME>Materiál</PARAM_NAME><VAL>wool</VAL></PARAM>"
    "<PARAM><PARAM_NAME>Velikost</PARAM_NAME><VAL>M</VAL></PARAM></SHOPITEM></SHOP>",
    "skroutz": "<mywebstore><products><product><name>Tee</name><price_with_vat>9.50€</price_with_vat>"
    "<manufacturer>Acme</manufacturer><mpn>T-1</mpn><color>red</color><size>M</size></product></products></mywebstore>",
    "yml": "<yml_catalog><offer id='1'><name>Tee</name><oldprice>12</oldprice><price>9.5</price>"
    "<currencyId>EUR</currencyId><vendor>Acme</vendor><vendorCode>T-1</vendorCode><param name='Вес'>2</param>"
    "<param name='Цвет'>red</param><param name='Размер' unit='INT'>M</param></offer></yml_catalog>",
    "woocommerce": "ID,Name,Sale price,Regular price,Brands,MPN,Attribute 1 name,Attribute 1 value(s),"
    "Имя атрибута 2,Значения атрибутов 2\n1,Tee,,9.5 €,Acme,T-1,Color,red,Размер,M\n",
    "awin": "product_name,rrp_price,search_price,currency,brand_id,brand_name,mpn,colour,Fashion:size\n"
    "Tee,12,9.50,EUR,7,Acme,T-1,red,M\n",
    "awin xml": "<merchantProductFeed><prod id='1'><text><name>Tee</name></text><price curr='EUR'><delivery>3"
    "</delivery><buynow>9.50</buynow></price><brand><awBrandId>7</awBrandId><brandName>Acme</brandName></brand>"
    "<mpn>T-1</mpn><colour>red</colour><size>M</size></prod></merchantProductFeed>",
    "tradedoubler": json.dumps(
        {
            "products": [
                {
                    "name": "Tee",
                    "brand": "Acme",
                    "identifiers": {"mpn": "T-1"},
                    "fields": [{"name": "fit", "value": "slim"}, {"name": "color", "value": "red"}],
                    "size": "M",
                    "offers": [{"priceHistory": [{"price": {"value": "9.50", "currency": "EUR"}}]}],
                }
            ]
        }
    ),
    "tradedoubler xml": "<result><products><product><name>Tee</name><brand>Acme</brand><mpn>T-1</mpn><fields>"
    "<field name='color'>red</field><field name='size'>M</field></fields><offers><offer><priceHistory>"
    "<price currency='EUR'>9.50</price></priceHistory></offer></offers></product></products></result>",
    "nested json": json.dumps(
        {
            "title": "Tee",
            "price": {"amount": 9.5, "currencyCode": "EUR"},
            "brand": {"id": 7, "name": "Acme"},
            "attributes": {"mpn": "T-1", "color": "red", "size": "M"},
        }
    ),
}


@pytest.mark.parametrize("form", SAME_DETAILS)
def test_every_form_gives_the_same_details(form):
    assert details(SAME_DETAILS[form]) == [TEE]


def test_a_shopify_variant_has_its_own_price_and_options_and_its_products_brand():
    variants = [
        {"option1": "red", "option2": "S", "price": "9.50"},
        {"option1": "red", "option2": "M", "price": "11.00", "compare_at_price": "15.00"},
    ]
    options = [{"name": "Color", "values": ["red"]}, {"name": "Size", "values": ["S", "M"]}]
    listed = json.dumps([{"title": "Tee", "handle": "tee", "vendor": "Acme", "options": options, "variants": variants}])
    exported = (
        "Handle,Title,Vendor,Option1 Name,Option1 Value,Option2 Name,Option2 Value,Variant Price\n"
        "tee,Tee,Acme,Color,red,Size,S,9.50\ntee,,,,red,,M,11.00\n"
    )
    shared = {"brand": "Acme", "colour": "red"}
    expected = [shared | {"size": "S", "price": 9.5}, shared | {"size": "M", "price": 11}]
    assert details(listed) == details(exported) == expected


def test_a_stored_number_has_a_decimal_point():
    assert details('[{"title": "a", "price": 1.234}, {"title": "b", "price": "1.234"}]') == [
        {"price": 1.234},
        {"price": 1234},
    ]
    assert details(workbook(["title", "price"], ["a", 1.234], ["b", "1.234"])) == [{"price": 1.234}, {"price": 1234}]


def test_the_currency_column_settles_what_a_point_means():
    found = details("title,price,currency\na,1.299,GBP\nb,1.299,ARS\nc,1.299,ＥＵＲ\n")
    assert [(each["price"], each["currency"]) for each in found] == [(1.299, "GBP"), (1299, "ARS"), (1299, "EUR")]


def test_late_fields_give_the_same_details_in_any_order():
    lines = ['{"title": "Pan", "price": 5}'] * 300 + ['{"title": "Pot", "price": 9, "sale_price": 7, "brand": "Acme"}']
    found = details("\n".join(lines))
    assert found[-1] == {"price": 7, "brand": "Acme"}
    assert found[::-1] == details("\n".join(lines[::-1]))


def test_a_parameter_that_lists_sizes_is_left_out_and_a_variant_has_its_own():
    size = "<PARAM><PARAM_NAME>Velikost</PARAM_NAME><VAL>{}</VAL></PARAM>".format
    inner = (size("S") + size("M"), f"<VARIANTS><VARIANT>{size('S')}</VARIANT></VARIANTS>", size(""), size("L"))
    items = "".join(f"<SHOPITEM><PRODUCTNAME>Tee</PRODUCTNAME>{each}</SHOPITEM>" for each in inner)
    assert details(f"<SHOP>{items}</SHOP>") == [{}, {"size": "S"}, {}, {"size": "L"}]


def test_a_flag_beats_the_names():
    content = "title,price,brand,a,b,c,d\nTee,1,Other Co,9.5,EUR,Acme,T-1\nCap,1,Other Co,,,,\n"
    found = details(content, price_column="a", currency_column="b", brand_column="c", mpn_column="d")
    assert found == [{"price": 9.5, "currency": "EUR", "brand": "Acme", "mpn": "T-1"}, {}]


def test_columns_that_only_resemble_a_detail_are_left_alone():
    assert details("title,shipping price,unit price,brand id,color code,vendor_code,Product No\nTee,1,2,3,4,5,6") == [
        {}
    ]
