"""Prices, brands and the other details, from small files written here. No JVM."""

import json

import pytest

from tests.test_formats import G, parse
from upm_spark.feeds.details import READ_COLUMNS
from upm_spark.feeds.limits import DETAIL_CHARACTERS
from upm_spark.feeds.values.traits import clean_trait


def details(content, **options):
    """What each offer of a file states."""
    rows, report = parse(content, **options)
    assert not report.error
    stated = (zip(READ_COLUMNS, row[7:], strict=True) for row in rows)
    return [{name: value for name, value in each if value not in (None, "")} for each in stated]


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
    assert details(SAME_DETAILS[form]) == [TEE | ({"shipping": 3} if form in ("google", "awin xml") else {})]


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
    content = "title,shipping price,unit price,brand id,color code,vendor_code,Product No\nTee,2,2,3,4,5,6"
    assert details(content) == [{"shipping": 2}]


@pytest.mark.parametrize(
    ("cells", "in_stock"),
    [
        *(({"availability": word}, True) for word in ("in_stock", "In Stock", "https://schema.org/InStock", "yes")),
        *(({"availability": word}, True) for word in ("LimitedAvailability", "Only 2 left", "Sofort lieferbar")),
        *(({"availability": word}, True) for word in ("Plus que 2 en stock", "Nu op voorraad", "Now available", ">10")),
        *(({"availability": word}, False) for word in ("out_of_stock", "http://schema.org/SoldOut", "OUTOFSTOCK")),
        *(({"availability": word}, False) for word in ("Currently unavailable", "Nicht mehr verfügbar", "Agotado")),
        *(({"availability": word}, False) for word in ("Niedostępny", "Нет в наличии", "Немає в наявності", "0")),
        *(({"availability": word}, False) for word in ("Discontinued", "Back in stock soon", "0 Stück auf Lager")),
        *(({"availability": word, "qty": "0"}, None) for word in ("preorder", "BackOrder", "Под заказ")),
        *(({"availability": word}, True) for word in ("Only 3 left in stock - order soon.", "Disponível no estoque")),
        *(({"availability": word}, True) for word in ("In stock. Not available for collection", "Sofort ab Lager")),
        *(
            ({"availability": word}, False)
            for word in ("Awaiting stock", "Bald wieder verfügbar", "In stock: No", "In stock (0)")
        ),
        *(({"availability": word}, False) for word in ("Available from 15 March", "Coming soon", "Brak w magazynie")),
        *(({"availability": word}, None) for word in ("Call for availability", "In stock in 2 weeks")),
        ({"availability": "Ships in 2-3 days"}, None),
        ({"Track Inventory": "none", "Current Stock Level": "0"}, None),
        ({"model": "A", "quantity": "939", "stock_status": "Out Of Stock"}, True),
        ({"Active (0/1)": "0", "Quantity": "5"}, False),
        ({"deleted": "1", "stock": "5"}, False),
        ({"status": "0", "stock": "5"}, True),
        ({"availability": "Ships in 2-3 days", "qty": "0"}, False),
        ({"In stock?": "1", "Stock": "0"}, True),
        ({"instock": "N", "availability": "Άμεσα διαθέσιμο"}, False),
        ({"outOfStock": "TRUE", "availableQuantity": "4"}, False),
        ({"sold_out": "false"}, True),
        *(({"Lagerbestand": count}, count == "1.200") for count in ("1.200", "0,00", "-2")),
        ({"stock": "0", "manage_stock": "false"}, None),
        ({"stock": "0", "Backorders allowed?": "notify"}, None),
        *(({"status": status, "stock": "5"}, False) for status in ("draft", "Archived", "Inactive", "sold out")),
        *(({"Published": flag, "In stock?": "1"}, flag == "1") for flag in ("1", "0", "-1", "'-1")),
        ({"product_online": "2", "qty": "9"}, False),
        ({"status": "active"}, None),
        ({"DELIVERY_DATE": "0"}, True),
        ({"DELIVERY_DATE": "14"}, None),
    ],
)
def test_stock(cells, in_stock):
    [offer] = details(json.dumps([{"title": "Acme pan", "price": 5} | cells]))
    assert offer.get("in_stock") is in_stock


def test_a_shopify_variant_is_out_of_stock_with_its_draft_or_by_its_own_count():
    found = details(
        "Handle,Title,Status,Option1 Value,Variant Inventory Tracker,Variant Inventory Qty,Variant Inventory Policy,"
        "Variant Price,Image Src,Variant Image\n"
        "a,Tee,draft,S,shopify,5,deny,9,https://x.example/a.jpg,\na,,,M,shopify,5,deny,9,,https://x.example/m.jpg\n"
        "b,Cap,active,S,shopify,0,deny,9,,\nb,,,M,shopify,0,continue,9,,\nb,,,L,,0,deny,9,,\nb,,,XL,shopify,1,deny,9,,\n"
    )
    assert [offer.get("in_stock") for offer in found] == [False, False, False, None, None, True]
    assert [offer["image_url"][-5:] for offer in found[:2]] == ["a.jpg", "m.jpg"]


def test_a_drafts_variation_is_not_in_stock():
    rows = "ID,Type,Name,Published,In stock?,Parent\n5,variable,Tee,-1,1,\n6,variation,Tee S,1,1,id:5\n"
    assert details(rows)[-1] == {"in_stock": False}


def test_a_variants_own_stock_beats_its_products():
    variants = [{"sku": f"T{count}", "size": size, "price": 9, "stock": count} for size, count in (("S", 0), ("M", 2))]
    found = details(json.dumps([{"id": 1, "title": "Acme tee", "in_stock": True, "variants": variants}]))
    assert [offer["in_stock"] for offer in found] == [False, True]


@pytest.mark.parametrize(
    ("cells", "shipping"),
    [
        ({"Versandkosten": "4,95 €"}, 4.95),
        ({"delivery_cost": "0.00"}, 0),
        ({"shipping": "+ €3.50 delivery"}, 3.5),
        *(({"shipping": word}, 0) for word in ("Free", "FREE shipping", "versandkostenfrei")),
        ({"free_shipping": "true", "shipping": "4"}, 0),
        ({"shipping(country:service:price:max_transit_time)": "DE:Standard:4.90 EUR:3,AT::9 EUR:5"}, 4.9),
        *(({"shipping": text}, None) for text in ("Free over €50", "2-3 days", "24h", "yes", "1", "5 USD")),
        ({"delivery": "3"}, None),
    ],
)
def test_shipping(cells, shipping):
    [offer] = details(json.dumps([{"title": "Acme pan", "price": "20 EUR"} | cells]))
    assert offer.get("shipping") == shipping


@pytest.mark.parametrize(
    ("typed", "link"),
    [
        (" https://x.example/a?b=1,2 ", "https://x.example/a?b=1,2"),
        ("http://x.example/a.jpg, http://x.example/b.jpg", "http://x.example/a.jpg"),
        ("['https://x.example/a.jpg', 'https://x.example/b.jpg']", "https://x.example/a.jpg"),
        ("//cdn.example/red pan.jpg", "https://cdn.example/red%20pan.jpg"),
        ("https://go.example/?to=https://x.example/a", "https://go.example/?to=https://x.example/a"),
        *((typed, None) for typed in ("javascript:alert(1)//", "data:text/html,x", "/p/1", "https://" + "x" * 2000)),
    ],
)
def test_a_link(typed, link):
    [offer] = details(json.dumps([{"title": "Acme pan", "link": typed, "images": [{"src": typed}]}]))
    assert (offer.get("url"), offer.get("image_url")) == (link, link)


def test_links_are_found_by_content():
    rows = "".join(f"Pan {n},https://x.example/{n},https://x.example/{n}.png,https://x.example/c\n" for n in range(3))
    assert details(f"title,tile-href,visual,category url\n{rows}")[0] == {
        "url": "https://x.example/0",
        "image_url": "https://x.example/0.png",
    }


@pytest.mark.parametrize(
    ("content", "sizes"),
    [
        ("quantity\n500g\n6 x 330 ml", ["500 g", "6 x 330 ml"]),
        ("net quantity,unit\n1.500,kg\n1,pcs\n12,pcs", ["1.5 kg", None, "12 pcs"]),
        ("quantity,unit\n500,g\n2,l", ["500 g", "2 l"]),
        ("size,pack size\nXL,2 pack\n,2 pack", ["XL", "2 pack"]),
        # These are the stock and the parcel, which change without the product.
        ("quantity,unit\n120,kg\n7,pcs", [None, None]),
        ("quantity,weight\n12 pcs,3 kg", [None]),
    ],
)
def test_a_pack_size_is_the_size(content, sizes):
    header, *rows = content.splitlines()
    found = details("\n".join([f"title,{header}", *(f"Rice {n},{row}" for n, row in enumerate(rows))]))
    assert [offer.get("size") for offer in found] == sizes


def test_a_formats_own_codes_and_fields():
    listings = "item-name\tseller-sku\titem-condition\nAcme pan\tA\t11\nAcme pot\tB\t2\n"
    assert details(listings) == [{"condition": "new"}, {"condition": "used"}]
    rows, _ = parse('id\ttitle\tstructured_title\n1\tAcme pan\t\n2\t\ttrained_algorithmic_media:"Acme pot"\n')
    assert [row[2] for row in rows] == ["Acme pan", "Acme pot"]
