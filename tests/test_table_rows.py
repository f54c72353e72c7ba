"""Rows of a table that are variants, or no offers at all. No JVM."""

import json
import re

import pytest

from tests.test_formats import offers, parse, workbook

NONE = "not an offer"
PAN, POT = ("1", "Acme pan 28 cm"), ("2", "Acme pot 5 l")


@pytest.mark.parametrize(
    "row",
    [
        *(",Total,30.00,7", "TOTAL:,2,30.00,7", ",Итого по разделу,30.00,", ",Cookware total,30.00,"),
        *(",Cookware,,", ",2.1 Pans up to 28 cm,,", ",Prices hold until 31 May,,", "G7,COOKWARE,,"),
        *("sku,name,price,qty", "item_sku,item_name,standard_price,quantity", "code,text,EUR,pcs"),
        "Required,Required: up to 150 characters,Optional,Optional",
    ],
)
def test_a_row_that_is_no_offer(row):
    content = f"SKU,Name,Price,Stock\n{row}\n1,Acme pan 28 cm,10.00,3\n2,Acme pot 5 l,20.00,4\n"
    assert offers(content) == [NONE, PAN, POT]


@pytest.mark.parametrize(
    "row",
    [
        *("3,Total,9.00,1", ",Total Quartz 9000 5W-40,30.00,", ",Total Recall,5.00,1", "3,Colgate Total,,"),
        *("3,Kettle,,", ",Kettle,9.00,", "kettle,Kettle,n/a,", "3,Product,1.00,1"),
    ],
)
def test_an_offer_that_resembles_one(row):
    content = f"SKU,Name,Price,Stock\n{row}\n1,Acme pan 28 cm,10.00,3\n2,Acme pot 5 l,20.00,4\n"
    assert [offer[1] for offer in offers(content)] == [row.split(",")[1], PAN[1], POT[1]]


def test_sections_of_a_price_list_do_not_hide_its_id():
    rows = [["Ref.", "Article", "Net"], [None, "Pans"], ["A-1", PAN[1], 9.99], [None, "Pots"], ["A-2", POT[1], 5.49]]
    assert offers(workbook(*rows)) == [NONE, ("A-1", PAN[1]), NONE, ("A-2", POT[1])]


def test_a_sum_and_sections_with_codes_in_any_language():
    content = "SKU,Name,Price,Unit\n7,Pannid,,\n1,Acme pan 28 cm,10.10,tk\n8,Potid,,\n2,Acme pot 5 l,20.20,tk\n"
    rest = "3,Acme lid 5,1,tk\n4,Acme lid 6,1,tk\n,Kokku,32.30,\n"
    assert [offer == NONE for offer in offers(content + rest)] == [True, False, True, False, False, False, True]


def test_variants_that_share_an_id_are_told_apart_by_colour_and_size():
    content = "id,title,colour,size\n1,Tee,Red,S\n1,Tee,Red,M\n2,Cap,,\n"
    assert [offer[0] for offer in offers(content)] == ["1/Red/S", "1/Red/M", "2"]
    assert [offer[0] for offer in offers(content, id_column="id")] == ["1", "1", "2"]


def test_a_title_with_no_price_stays_where_many_have_none():
    assert offers("title,price\nThe Lake,5\nDune,\nEmma,\nUlysses,7\n") == [
        (None, title) for title in ("The Lake", "Dune", "Emma", "Ulysses")
    ]


def test_a_table_of_titles_and_prices_has_headings_only_if_it_starts_with_one():
    rows = "Pan 28 cm,5\nPot 5 l,6\nKitchen Knife,\nLid 20 cm,2\n"
    assert NONE not in offers(f"title,price\n{rows}")
    assert offers(f"title,price\nCookware,\n{rows}").count(NONE) == 2


ERRORS = {
    "problem": '{"type": "about:blank", "title": "Slow down", "status": 429}',
    "only a title": '{"title": "Service Unavailable"}',
    "named": '{"name": "AuthenticationError", "message": "Bad key"}',
    "an item": "<rss><channel><item><title>The feed is temporarily unavailable</title></item></channel></rss>",
    "csv": "error,message\n401,The token has expired\n",
    "xml": "<response><name>Quota used up</name><error>17</error></response>",
}


@pytest.mark.parametrize("form", ERRORS)
def test_an_error_body_is_unreadable(form):
    assert re.search("Cannot read north.*(error|Slow down)", parse(ERRORS[form], name="north")[1].error)


@pytest.mark.parametrize("text", ["Too Many Requests", "Sorry, try again\nWe are down, back soon\nThank you, all"])
def test_a_message_in_plain_text_is_unreadable(text):
    assert parse(text)[1].error


@pytest.mark.parametrize(
    "item", [{"title": "Gone", "status": "active"}, {"name": "Not Found", "price": 9}, {"title": "Pan", "code": 404}]
)
def test_a_lone_offer_is_no_error(item):
    assert len(offers(json.dumps(item))) == 1


VARIANT_ROWS = {
    "woocommerce": (
        "ID,Typ,SKU,Name,Übergeordnet,Attribute 1 name,Attribute 1 value(s)\n"
        '5,variable,tee,Tee,,Size,"S, M"\n9,simple,cap,Cap,,Size,L\n6,variation,,Tee - S,id:5,Size,S\n'
        "7,variation,,Tee,tee,Size,M\n",
        [("9", "Cap"), ("6", "Tee - S"), ("7", "Tee M")],
    ),
    "wix": (
        "handleId,fieldType,name,sku,productOptionName1,productOptionDescription1\n"
        "p1,Product,Tee,,Size,S;M\np1,Variant,,T-S,,S\np1,Variant,,,,M\np2,Product,Cap,,,\n",
        [("p1/T-S", "Tee S"), ("p1/M", "Tee M"), ("p2", "Cap")],
    ),
    "ebay": (
        "SKU,Title,Relationship,RelationshipDetails\nT,Tee,,Color=Red|Size=S;M\n"
        "T1,,Variation,Color=Red|Size=S\nT2,,Variation,Color=Red|Size=M\nC,Cap,,\n",
        [("T1", "Tee Red S"), ("T2", "Tee Red M"), ("C", "Cap")],
    ),
    "bigcommerce": (
        "Item,ID,Name,Options\nProduct,1,Tee,\nVariant,1,,Type=Rectangle|Name=Size|Value=S\n"
        "Variant,2,,Type=Rectangle|Name=Size|Value=M\nImage,8,,\nProduct,2,Cap,\n",
        [("1/S", "Tee S"), ("1/2", "Tee M"), ("2", "Cap")],
    ),
    "squarespace": (
        "SKU,Title,Option Name 1,Option Value 1\nT1,Tee,Size,S\nT2,,Size,M\nC,Cap,,\n",
        [("T1", "Tee S"), ("T2", "Tee M"), ("C", "Cap")],
    ),
    "square": (
        "SKU,Item Name,Variation Name\nT1,Tee,S\nT2,Tee,Tee Medium\nC,Cap,Regular\n",
        [("T1", "Tee S"), ("T2", "Tee Medium"), ("C", "Cap")],
    ),
    "magento": (
        "sku,store_view_code,product_type,name,configurable_variations\nT1,,simple,Tee S,\nT1,de,simple,Hemd S,\n"
        'T,,configurable,Tee,"sku=T1,size=S"\nC,,configurable,Cap,"sku=C1,size=L"\n',
        [("T1", "Tee S"), ("C", "Cap")],
    ),
    "amazon": (
        "item_sku,item_name,parent_child,parent_sku\nT,Tee,Parent,\nT1,Tee Small,Child,T\n",
        [("T1", "Tee Small")],
    ),
}


@pytest.mark.parametrize("form", VARIANT_ROWS)
def test_variants_in_rows_are_offers_and_their_product_is_not(form):
    content, expected = VARIANT_ROWS[form]
    assert sorted(offer for offer in offers(content) if offer != NONE) == sorted(expected)


def test_a_variant_has_its_products_brand_but_neither_its_gtin_nor_its_sale_price():
    rows, _ = parse(
        "ID,Type,Name,Parent,Brand,EAN,Sale price,Price\n5,variable,Tee,,Acme,96385074,4,9\n"
        "6,variation,Tee S,id:5,,,,12\n7,variation,Tee M,id:5,,4006381333931,,\n"
    )
    assert [(row[4], row[7], row[9]) for row in rows[1:]] == [(None, 12, "Acme"), ("4006381333931", 4, "Acme")]
