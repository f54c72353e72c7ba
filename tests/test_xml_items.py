"""Which elements of an XML feed are offers, and what their fields and variants are. No JVM."""

import io

import pytest

from tests.test_formats import offers, parse
from upm_spark.config import JobConfig
from upm_spark.feeds.formats.detect import read_records
from upm_spark.feeds.formats.records import Reading, Unreadable
from upm_spark.feeds.formats.xml import tree as xml_tree

A, B, C = "4006381333931", "5901234123457", "8712345678906"


def read(content, **settings):
    reading = Reading(JobConfig(input="feed", output="unused"), **settings)
    return list(read_records(io.BytesIO(content.encode()), "feed", reading)), reading


def records(content, **settings):
    return read(content, **settings)[0]


def twice(template):
    return template.format(id=1, title="Acme pan 28 cm", ean=A) + template.format(id=2, title="Acme pot 3 l", ean=B)


GROUPS = "".join(f"<ryhma><tunnus>{n}</tunnus><nimi>Koti ja piha {n}</nimi></ryhma>" for n in range(60))
WARE = "<tuote><nro>{id}</nro><kuvaus>{title}</kuvaus><koodi>{ean}</koodi></tuote>"
# For each feed: its item, and some fields of its second offer.
FEEDS = {
    "bmecat 2005": (
        "<BMECAT><T_NEW_CATALOG>"
        + twice(
            "<PRODUCT><SUPPLIER_PID type='a'>{id}</SUPPLIER_PID><PRODUCT_DETAILS><DESCRIPTION_SHORT lang='eng'>{title}"
            "</DESCRIPTION_SHORT><DESCRIPTION_SHORT lang='deu'>Topf</DESCRIPTION_SHORT><INTERNATIONAL_PID type='gtin'>"
            "{ean}</INTERNATIONAL_PID></PRODUCT_DETAILS><PRODUCT_FEATURES><FEATURE><FNAME>Farbe</FNAME><FVALUE>rot"
            "</FVALUE></FEATURE></PRODUCT_FEATURES><PRODUCT_PRICE_DETAILS><PRODUCT_PRICE price_type='net_list'>"
            "<PRICE_AMOUNT>9.5</PRICE_AMOUNT></PRODUCT_PRICE></PRODUCT_PRICE_DETAILS></PRODUCT>"
        )
        + "</T_NEW_CATALOG></BMECAT>",
        "PRODUCT",
        {"id": "2", "title": "Acme pot 3 l", "gtin": B, "price": "9.5", "param.colour": "rot"},
    ),
    "commerceml offers": (
        "<КоммерческаяИнформация><ПакетПредложений><ТипыЦен><ТипЦены><Ид>r</Ид><Наименование>Розница</Наименование>"
        "</ТипЦены></ТипыЦен><Предложения>"
        + twice(
            "<Предложение><Ид>{id}</Ид><Наименование>{title}</Наименование><ЗначенияРеквизитов><ЗначениеРеквизита>"
            "<Наименование>Цвет</Наименование><Значение>белый</Значение></ЗначениеРеквизита></ЗначенияРеквизитов>"
            "<Цены><Цена><ЦенаЗаЕдиницу>990</ЦенаЗаЕдиницу><Валюта>RUB</Валюта></Цена></Цены></Предложение>"
        )
        + "</Предложения></ПакетПредложений></КоммерческаяИнформация>",
        "Предложение",
        {"Ид": "2", "price": "990", "currency": "RUB", "param.colour": "белый"},
    ),
    "amazon": (
        "<AmazonEnvelope>"
        + twice(
            "<Message><MessageID>7{id}</MessageID><Product><SKU>{id}</SKU><StandardProductID><Type>EAN</Type><Value>{ean}"
            "</Value></StandardProductID><DescriptionData><Title>{title}</Title></DescriptionData></Product></Message>"
        )
        + "</AmazonEnvelope>",
        "Product",
        {"SKU": "2", "title": "Acme pot 3 l"},
    ),
    "kaspi": (
        f"<kaspi_catalog><offers>{twice('<offer sku={id!r}><model>{title}</model></offer>')}</offers></kaspi_catalog>",
        "offer",
        {"sku": "2", "title": "Acme pot 3 l"},
    ),
    "unknown words after groups": (f"<a1><x>{GROUPS}</x><y>{twice(WARE)}</y></a1>", "tuote", {"koodi": B}),
    "offers within their groups": (
        f"<r><osasto><nimi>Koti ja piha</nimi>{twice(WARE)}</osasto><osasto><nimi>Muut</nimi></osasto></r>",
        "tuote",
        {"nro": "2"},
    ),
    "categories that are items too": (
        "<shop><categories>"
        + "<item><id>9</id><name>Home and garden</name></item>" * 5
        + f"</categories><goods>{twice('<item><id>{id}</id><name>{title}</name></item>')}</goods></shop>",
        "item",
        {"id": "2"},
    ),
    "details in a part": (
        f"<r>{twice('<rec><nr>{id}</nr><data><name>{title}</name><ean>{ean}</ean></data></rec>')}</r>",
        "rec",
        {"nr": "2", "data.ean": B},
    ),
    "attributes": (
        "<r>" + twice('<z n="{id}" opis="{title}"><a1><b1><c1 k="{ean}"/></b1></a1></z>') + "</r>",
        "z",
        {"opis": "Acme pot 3 l", "a1.b1.c1.k": B},
    ),
    "named cells": (
        "<db>" + twice('<row><field name="id">{id}</field><field name="title">{title}</field></row>') + "</db>",
        "row",
        {"id": "2", "title": "Acme pot 3 l"},
    ),
    "a name that others use for a part": (f"<r>{twice('<stock><name>{title}</name></stock>')}</r>", "stock", {}),
    "numbered items": (
        f"<r>{twice('<item_{id}><name>{title}</name></item_{id}>')}</r>",
        "item_1",
        {"name": "Acme pot 3 l"},
    ),
}


@pytest.mark.parametrize("form", FEEDS)
@pytest.mark.parametrize("chunk", [2**20, 700])
def test_the_offers_are_found_with_their_fields(monkeypatch, form, chunk):
    monkeypatch.setattr(xml_tree, "CHUNK_CHARACTERS", chunk)
    content, item, fields = FEEDS[form]
    found, reading = read(content)
    assert reading.format == f"XML, one offer per <{item}>"
    assert len(found) == 2
    assert fields.items() <= found[1].items()


def test_a_setting_names_the_item():
    content = FEEDS["unknown words after groups"][0]
    assert len(records(content, item_element="Ryhma")) == 60
    with pytest.raises(Unreadable, match=r"no element 'ware'.*'ryhma'.*'tuote'"):
        records(content, item_element="ware")


def test_other_offers_are_read_or_named():
    books = twice("<book><name>{title}</name><ean>{ean}</ean></book>")
    films = books.replace("book", "film")
    assert len(records(f"<r>{books}{films}</r>")) == 4
    found, reading = read(f"<r><x>{books}</x><y>{films}</y></r>")
    assert len(found) == 2
    assert "<film> elements are not" in reading.warnings[0]


def test_each_offer_may_have_a_name_of_its_own():
    content = "".join(f"<{key}><name>Pan {key}</name><price>1.50</price></{key}>" for key in ("AB", "CD", "EF"))
    assert [title for _, title in offers(f"<goods>{content}</goods>")] == ["Pan AB", "Pan CD", "Pan EF"]


def test_a_feed_with_only_its_heading_has_no_offers():
    assert not records("<rss><channel><title>Our shop</title><image><title>Our logo</title></image></channel></rss>")
    assert not records("<yml_catalog><shop><name>Our shop</name><offers/></shop></yml_catalog>")


@pytest.mark.parametrize(
    "pair",
    [
        '<attrs><a name="Colour">red</a></attrs>',
        '<param name="Colour" value="red"/>',
        '<parameter id="3" name="Colour"><value id="8" name="x">red</value></parameter>',
        '<parameter id="3" name="Colour"><value id="8" name="red"/></parameter>',
        "<PARAM><VAL>red</VAL><PARAM_NAME>Colour</PARAM_NAME></PARAM>",
        "<cechy><cecha><nazwa>Kolor</nazwa><wartosc>red</wartosc></cecha></cechy>",
        "<spec><name>Colour</name><values><value>red</value></values></spec>",
        '<info type="colour">red</info>',
    ],
)
def test_a_name_and_a_value_are_a_parameter(pair):
    assert records(f"<r><item><name>Pan</name>{pair}</item></r>")[0]["param.colour"] == "red"


def both(template):
    return template.format(id=11, size="S", ean=A) + template.format(id=12, size="XL", ean=B)


VARIANTS = {
    "shoptet": "<VARIANTS>"
    + both(
        '<VARIANT id="{id}"><EAN>{ean}</EAN><PARAMETERS><PARAMETER><NAME>Střih</NAME><VALUE>{size}</VALUE></PARAMETER>'
        "</PARAMETERS></VARIANT>"
    )
    + "</VARIANTS>",
    "skroutz": "<size>S,XL</size><variations>"
    + both("<variation><variationid>{id}</variationid><ean>{ean}</ean><size>{size}</size></variation>")
    + "</variations>",
    "zbozi": both(
        "<VARIANT><EAN>{ean}</EAN><PARAM><PARAM_NAME>Velikost</PARAM_NAME><VAL>{size}</VAL></PARAM></VARIANT>"
    ),
    "idosell": "<sizes>"
    + both('<size id="{id}" name="{size}" code_producer="{ean}"><price gross="5"/></size>')
    + "</sizes>",
    "prestashop": "<associations><combinations>"
    + both(
        "<combination><id>{id}</id><ean13>{ean}</ean13><attribute><group>Cut</group>"
        "<name>{size}</name></attribute></combination>"
    )
    + "</combinations></associations>",
    "any name in a list of variants": "<variants>" + both('<v cut="{size}" k="{ean}"/>') + "</variants>",
    "unknown words": "<mallit>" + both("<malli><nro>{id}</nro><mitta>{size}</mitta><k>{ean}</k></malli>") + "</mallit>",
}


@pytest.mark.parametrize("form", VARIANTS)
def test_each_variant_is_an_offer(form):
    small, large, plain = records(
        f"<r><product><id>1</id><name>Acme tee</name>{VARIANTS[form]}</product>"
        f"<product><id>2</id><name>Acme cap</name><ean>{C}</ean></product></r>"
    )
    assert [(each["name"], list(each.options)) for each in (small, large)] == [
        ("Acme tee", ["S"]),
        ("Acme tee", ["XL"]),
    ]
    assert A in small.own.values()
    assert B in large.own.values()
    assert A not in large.values()
    assert plain == {"id": "2", "name": "Acme cap", "ean": C}


def test_sizes_within_colours():
    colour = "<variant><color>{}</color><sizes>" + both('<size name="{size}" ean="{ean}"/>') + "</sizes></variant>"
    found = records(f"<r><product><name>Tee</name>{colour.format('red')}{colour.format('blue')}</product></r>")
    assert [" ".join(each.options) for each in found] == ["red S", "red XL", "blue S", "blue XL"]


def test_an_id_that_products_share_is_not_a_variants_own():
    product = "<product><name>{}</name>" + both("<variant><id>{id}</id><size>{size}</size></variant>") + "</product>"
    assert [each.own["id"] for each in records(f"<r>{product.format('Tee')}</r>")] == ["11", "12"]
    assert not any("id" in each for each in records(f"<r>{product.format('Tee')}{product.format('Cap')}</r>"))


def test_shops_listings_share_their_products_gtin():
    offer = '<offer id="{id}"><programName>Shop {size}</programName><prices><price>{id}</price></prices></offer>'
    found = records(
        f"<result><product><name>Acme tee</name><ean>{C}</ean><offers>{both(offer)}</offers></product></result>"
    )
    assert [(each["programName"], each["id"], each.shares_gtin) for each in found] == [
        ("Shop S", "11", True),
        ("Shop XL", "12", True),
    ]


@pytest.mark.parametrize(
    "nested",
    [
        both("<DELIVERY><DELIVERY_ID>{size}</DELIVERY_ID><DELIVERY_PRICE>{id}</DELIVERY_PRICE></DELIVERY>"),
        "<related>" + both("<product><id>{id}</id><name>Lid {size}</name><ean>{ean}</ean></product>") + "</related>",
        "<muut>" + both("<muu><id>{id}</id><name>Spare glass lid size {size}</name><ean>{ean}</ean></muu>") + "</muut>",
        "<kody>" + both('<kod typ="{size}" k="{ean}"/>') + "</kody>",
        "<options>" + both("<option><name>Wrap {size}</name><price>{id}</price></option>") + "</options>",
        "<links>" + both("<item><name>Manual {size}</name><size>1.{id}</size></item>") + "</links>",
        "<sizes>" + both('<size id="{id}">{size}</size>') + "</sizes>",
        "<combinations>" + both("<combination><id>{id}</id></combination>") + "</combinations>",
    ],
)
def test_other_lists_are_no_variants(nested):
    product = "<product><id>{id}</id><name>{title}</name><price>5</price>" + nested + "</product>"
    assert [(each["id"], each["price"]) for each in records(f"<r>{twice(product)}</r>")] == [("1", "5"), ("2", "5")]


def test_a_combination_adds_to_its_products_price_and_id():
    combination = "<combination><id>{id}</id><name>{size}</name><price>{id}.000000</price></combination>"
    rows, _ = parse(f"<r><product><id>11</id><name>Acme tee</name><price>90</price>{both(combination)}</product></r>")
    assert [(row[1], row[2], row[7]) for row in rows] == [("11/11", "Acme tee S", 101), ("11/12", "Acme tee XL", 102)]


def test_items_that_are_only_named_by_an_option_are_variants():
    items = both("<item><name>{size}</name><ean>{ean}</ean></item>")
    content = twice("<model><id>{id}</id><name>{title}</name>" + items + "</model>")
    assert [title for _, title in offers(f"<r>{content}</r>")][1:3] == ["Acme pan 28 cm XL", "Acme pot 3 l S"]
