"""The parsers, on small files written here. No JVM."""

import csv
import gzip
import io
import json
import random
import re
import tracemalloc
import zipfile

import openpyxl
import pytest

from upm_spark.config import JobConfig
from upm_spark.feeds import limits
from upm_spark.feeds.files import Report, rows_of_file
from upm_spark.feeds.formats.json import scanner as json_scanner
from upm_spark.feeds.vendors import name_vendors


def parse(content, name="feed", room=limits.USUAL_ROOM, **options):
    report = Report(name)
    stream = io.BytesIO(content.encode() if isinstance(content, str) else content)
    return list(rows_of_file(stream, JobConfig(input=name, output="unused", **options), report, room)), report


def offers(content, **options):
    """Each row's id and title, or the reason to reject it."""
    rows, report = parse(content, **options)
    assert not report.error
    return [row[6] or (row[1], row[2]) for row in rows]


def workbook(*rows):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Read the next sheet"])
    sheet = book.create_sheet()
    for row in rows:
        sheet.append(row)
    sheet["A3"].number_format = "000"
    book.save(stream)
    return stream.getvalue()


def zipped(**files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


TWO = [("007", 'TV 55" black'), ("2", "Pan")]
CSV = 'id,title\n007,"TV 55"" black"\n2,Pan\n'
G = 'xmlns:g="http://base.google.com/ns/1.0"'
SAME_OFFERS = {
    "bare inch mark": 'id,title\n007,TV 55" black\n2,Pan',
    "undoubled quote": 'id,title\n007,"TV 55" black"\n2,Pan',
    "backslash": 'id,title\n007,"TV 55\\" black"\n2,Pan',
    "padded": 'id, title\n007, "TV 55"" black"\n2,Pan',
    "sep line": 'sep=|\nID|Product Name|x\n007|TV 55" black\n2|Pan|,',
    "heading and blank rows": 'Products;;\r;;\rSKU;Titel;Preis\r007;TV 55" black;1,5\r\r;;\r2;Pan;;;\r',
    "utf-16": CSV.encode("utf-16"),
    "utf-16 with no mark": CSV.encode("utf-16-le"),
    "gzip": gzip.compress(CSV.encode("utf-8-sig")),
    "zip": zipped(feed=CSV),
    "awin": "aw_product_id,merchant_product_id,product_name,merchant_name,merchant_id\n"
    '8,007,TV 55" black,a,1\n9,2,Pan,a,1',
    "json": json.dumps([{"id": i, "title": t} for i, t in TWO], indent=1),
    "wrapped json": json.dumps(
        {"name": "Shop", "tags": [{}], "data": {"items": [{"sku": i, "name": t} for i, t in TWO]}}
    ),
    "keyed json": json.dumps({i: {"title": t} for i, t in TWO}),
    "json lines": '{"id": "007", "product": {"title": "TV 55\\" black"}}\n\n{"id": 2, "product": {"title": "Pan"}}',
    "xlsx": workbook(["Price list"], ["id", "title"], [7, 'TV 55" black'], [], [2.0, "Pan"]),
    "rss": f'\n<?xml version="1.0"?><!DOCTYPE rss SYSTEM "rss.dtd"><rss {G}><channel><title>Shop</title><item><g:id>007'
    '</g:id><title><![CDATA[TV 55" black]]></title></item>'
    "<item><g:id>2</g:id><g:title>Pan</g:title></item></channel></rss>",
    "atom": f"<feed {G}><entry><id>urn:1</id><g:id>007</g:id><title>TV 55&quot; black</title></entry>"
    "<entry><g:id>2</g:id><title>Pan&nbsp;</title></entry></feed>",
    "heureka": "<SHOP><SHOPITEM><ITEM_ID>007</ITEM_ID><PRODUCT>x</PRODUCT>"
    '<PRODUCTNAME>TV 55" <b>black</b></PRODUCTNAME>'
    "</SHOPITEM><SHOPITEM><ITEM_ID>2</ITEM_ID><PRODUCTNAME>Pan</PRODUCTNAME></SHOPITEM></SHOP>",
    "own xml": '<list><name>Shop</name><row sku="007"><name>TV 55" black</name></row>'
    '<row sku="2"><name>Pan</name></row></list>',
    "gzipped xlsx": gzip.compress(workbook(["id", "title"], *TWO)),
    "graphql": json.dumps({"data": {"edges": [{"node": {"id": i, "title": t}} for i, t in TWO]}}),
    "search hits": json.dumps({"hits": {"hits": [{"_id": i, "_source": {"title": t}} for i, t in TWO]}}),
    "json pages": "\n".join(json.dumps({"products": [{"id": i, "title": t}]}) for i, t in TWO),
    "wrapper over lines": '{"products": [\n' + ",\n".join(json.dumps({"id": i, "title": t}) for i, t in TWO) + "\n]}",
    "more categories than offers": json.dumps(
        {"categories": [{"name": "Pots"}] * 3, "products": [{"id": i, "title": {"rendered": t}} for i, t in TWO]}
    ),
}
PAN = "<id>1</id><name>Pan</name>"
EAN = "96385074"
# The vendor, id, title and GTIN of each file's only offer.
ONE_OFFER = {
    "awin": (
        f'<merchantProductFeed><merchant name="North"><prod id="1"><ean>{EAN}</ean><text><name>Pan</name></text>'
        "</prod></merchant></merchantProductFeed>",
        "North",
        EAN,
    ),
    "ceneo": ('<offers><o id="1"><name>Pan</name><attrs><a name="x"/><a name="y"/></attrs></o></offers>', None, None),
    "prom": (f"<shop><item>{PAN}<vendor>Acme</vendor><categoryId>2</categoryId></item></shop>", None, None),
    "ukrainian": ('<yml_catalog><offer id="1"><name_ua>Pan</name_ua></offer></yml_catalog>', None, None),
    "inner offer": (f"<list><product>{PAN}<offer><price>2</price></offer></product></list>", None, None),
    "inner item": (f'<list><article>{PAN}<pictures><item url="a"/></pictures></article></list>', None, None),
    "own feed": (f"<feed><article>{PAN}</article></feed>", None, None),
    "languages": ("<list><item><id>1</id><name><en>Pan</en><cs>Pánev</cs></name></item></list>", None, None),
    "google prefix": (
        '<feed xmlns:n="http://base.google.com/ns/1.0"><entry><id>urn:1</id><n:id>1</n:id><title>Pan</title>'
        "</entry></feed>",
        None,
        None,
    ),
    "lone object": ('{"id": 1, "name": "Pan", "categories": [{"id": 4, "name": "Pots"}]}', None, None),
    "woocommerce": (f'ID,UGS,"GTIN, UPC, EAN ou ISBN",Nom\n1,a,{EAN},Pan\n', None, EAN),
    "impact": ("Unique Merchant SKU,Product Name\n1,Pan\n", None, None),
}


@pytest.mark.parametrize("form", ONE_OFFER)
def test_an_offer_is_told_from_what_surrounds_it(form):
    content, vendor, gtin = ONE_OFFER[form]
    assert [row[:5] for row in parse(content)[0]] == [(vendor, "1", "Pan", None, gtin)]


def test_neither_a_label_nor_a_word_in_the_data_makes_a_header():
    assert offers("Name:,North\nPos,Title,Price\n1,Pan,2\n") == [(None, "Pan")]
    assert offers("1,Pan,new\n2,Pot,product\n", column_names="id,title") == [("1", "Pan"), ("2", "Pot")]


def test_one_untitled_offer_among_keyed_ones():
    assert offers('{"1": {"title": "Pan"}, "2": {"title": null}, "3": {"title": "Pot"}}')[2] == ("3", "Pot")


def test_shopify_json_and_new_csv_agree():
    variants = [{"option1": "S", "barcode": EAN}, {"option1": "M"}]
    listed = json.dumps({"products": [{"title": "Tee", "handle": "tee", "vendor": "Acme", "variants": variants}]})
    exported = f"Title,URL handle,Vendor,Variant Barcodes,Option1 value\nTee,tee,Acme,{EAN},S\n,tee,,,M\n"
    assert parse(listed)[0] == parse(exported)[0]
    assert [row[1:5] for row in parse(listed)[0]] == [("tee/S", "Tee S", None, EAN), ("tee/M", "Tee M", None, None)]


def test_a_zip_of_an_unknown_method_is_refused():
    content = bytearray(zipped(feed=CSV))
    content[content.find(b"PK\x01\x02") + 10] = 9
    assert "Unpack" in parse(bytes(content))[1].error


@pytest.mark.parametrize("form", SAME_OFFERS)
def test_every_form_gives_the_same_offers(form):
    assert offers(SAME_OFFERS[form]) == TWO


def test_yml_has_a_brand_and_titles_in_parts():
    rows, _ = parse(
        '<?xml version="1.0" encoding="windows-1251"?><yml_catalog><shop><name>Лавка</name><offers><offer id="1">'
        "<name>Чайник</name><vendor>Acme</vendor><store>true</store></offer><offer id='2' type='vendor.model'>"
        "<typePrefix>Утюг</typePrefix><vendor>Acme</vendor><model>U2</model><barcode>96385074</barcode></offer>"
        "</offers></shop></yml_catalog>".encode("cp1251")
    )
    assert [row[:5] for row in rows] == [
        (None, "1", "Чайник", None, None),
        (None, "2", "Утюг Acme U2", None, "96385074"),
    ]


def test_a_yml_offer_with_the_fewest_fields_still_has_a_brand():
    rows, _ = parse('<yml_catalog><offer id="1"><name>Pan</name><vendor>Acme</vendor></offer></yml_catalog>')
    assert rows[0][:3] == (None, "1", "Pan")


def test_shopify_variants():
    content = (
        "Handle,Title,Vendor,Option1 Value,Variant SKU,Image Src\n"
        "tee,Tee,Acme,S,X,a.jpg\ntee,,,M,X,\ntee,,,,,b.jpg\ncap,Cap,Acme,Default Title,,\n"
    )
    assert offers(content) == [("tee/S", "Tee S"), ("tee/M", "Tee M"), "not an offer", ("cap", "Cap")]
    assert not parse(content)[1].has_vendor


@pytest.mark.parametrize(
    ("title", "encoding"),
    [
        ("Kühlschrank weiß 5 €", "cp1252"),
        ("Crème brûlée à café", "cp1252"),
        ("Žehlička s příslušenstvím", "cp1250"),
        ("Lodówka biała z zamrażarką", "cp1250"),
        ("Ψυγείο λευκό Bosch", "cp1253"),
        ("Холодильник белый Bosch", "cp1251"),
        ("ΠΛΥΝΤΗΡΙΟ ΡΟΥΧΩΝ λευκό", "cp1253"),
        ("ΨΥΓΕΙΟ ΛΕΥΚΟ LG", "cp1253"),
        ("СТИРАЛЬНАЯ МАШИНА LG", "cp1251"),
        ("Pračka Bosch", "cp1250"),
    ],
)
def test_a_code_page_is_guessed_aloud(title, encoding):
    content = f"id,title\n1,{title}\n".encode(encoding)
    rows, report = parse(content)
    assert rows[0][2] == title
    assert "--encoding" in report.warnings[0]
    assert not parse(content, encoding=encoding)[1].warnings


@pytest.mark.parametrize(
    ("bad", "expected"),
    [
        ('1,"Left open,a', "malformed row"),
        ("1,too,many,cells", "malformed row"),
        ('1,"Best" pan,a', ("1", '"Best" pan')),
        ("1,Ωμέγα \udcff,a", "undecodable text"),
    ],
)
def test_a_bad_row_never_swallows_the_next(bad, expected):
    content = f'id,title,shop\n{bad}\n2,Pan,b\n3,TV 55",c\n4,"Pot",d\n'.encode(errors="surrogateescape")
    assert offers(content) == [expected, ("2", "Pan"), ("3", 'TV 55"'), ("4", "Pot")]


def test_bad_json_lines_are_rejected_one_by_one():
    deep = '{"a":' * 70 + "1" + "}" * 70
    content = f'{{"title": "A"\n[1]\n{deep}\n{{"id": 1.10, "title": "B"}}\n'
    assert offers(content, name="feed.jsonl") == ["malformed row", "malformed row", "nested too deeply", ("1.10", "B")]


LAUGHS = '<!DOCTYPE r [<!ENTITY a "ha"><!ENTITY b "&a;&a;">]><r><item><title>&b;</title></item></r>'
REFUSED = {
    "empty": ("", "empty"),
    "no header": ("1,Pan,3\n2,Pot,3\n", "no header.*--column-names"),
    "two titles": ("title,title\na,b\n", r"more than one likely title.*'title \(2\)'.*--title-column"),
    "two vendors": ("title,shop,seller\na,b,c\n", "--vendor-column"),
    "cut csv": ('id,title\n1,"Pa', "truncated"),
    "cut gzip": (gzip.compress(CSV.encode())[:-9], "truncated"),
    "zip with a gap": (zipped(feed=CSV)[:40] + zipped(feed=CSV)[50:], "damaged"),
    "cut json": (SAME_OFFERS["json"][:-9], "truncated"),
    "cut json lines": (SAME_OFFERS["json lines"][:-9], "truncated"),
    "cut xml": (SAME_OFFERS["rss"][:-16], "truncated"),
    "cut xlsx": (SAME_OFFERS["xlsx"][:-99], "truncated"),
    "web page": ("<!DOCTYPE html><html><body>Not found</body></html>", "web page"),
    "archive": (zipped(a=CSV, b=CSV), "Unpack"),
    "packed twice": (gzip.compress(gzip.compress(CSV.encode())), "Unpack"),
    "nested entities": (LAUGHS, "entity 'b'"),
    "external entity": ('<!DOCTYPE r [<!ENTITY x SYSTEM "other.txt">]><r>&x;</r>', "entity 'x'"),
    "deep xml": ("<a>" * 99, "nests deeper"),
    "deep json": ("[" * 99_999, "nests deeper"),
    "endless line": ("id,title\n1," + "x" * limits.RECORD_CHARACTERS, "line of over"),
}


@pytest.mark.parametrize("fault", REFUSED)
def test_an_unreadable_file_is_named_with_its_cause(fault):
    content, cause = REFUSED[fault]
    assert re.search(f"north.*{cause}", parse(content, name="north")[1].error)


def test_a_file_that_unpacks_without_end_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_FREELY", limits.MB)
    assert "unpacks to over" in parse(gzip.compress(b"a\n" * 2 * limits.MB))[1].error


MANY = [{"id": number, "title": f"Pan Ω {number}", "tags": [{"name": "x"}]} for number in range(60)]
LONG_JSON = {
    "list": MANY,
    "list with strays": [*MANY, 1, None, [2]],
    "between longer lists": {"links": [{"url": "a"}] * 99, "data": {"few": MANY[:2], "all": MANY}, "z": [1] * 999},
    "after many fields": {f"field {number}": "x" * 20 for number in range(40)} | {"products": MANY[:1]},
    "keyed": {"name": "Shop", "items": {f"k{item['id']}": {"title": item["title"]} for item in MANY}},
    "long items": [item | {"description": "x" * 500, "images": ["y" * 50] * 20} for item in MANY[:3]],
    "one long offer": {"id": 1, "images": ["y" * 50] * 20, "title": "Pan"},
    "no offers": {"notes": ["x" * 50] * 20, "products": []},
}


@pytest.mark.parametrize("form", LONG_JSON)
@pytest.mark.parametrize("indent", [None, 1])
def test_a_json_document_gives_the_same_offers_in_pieces_as_whole(monkeypatch, form, indent):
    twice = 2 * json.dumps(LONG_JSON[form], indent=indent, ensure_ascii=False)
    content = gzip.compress(twice.encode("utf-8-sig"))
    whole = offers(content)
    assert bool(whole) == (form != "no offers")
    for lookahead in (97, 256):
        monkeypatch.setattr(json_scanner, "LOOKAHEAD", lookahead)
        assert offers(content) == whole
        for damaged in (twice[:-1], twice.replace(",", "", 1), twice + "]"):
            assert "not valid JSON" in parse(damaged)[1].error


def test_a_json_document_is_never_held_whole(monkeypatch):
    monkeypatch.setattr(json_scanner, "LOOKAHEAD", limits.MB // 16)
    content = json.dumps({"products": [{"title": "Pan", "text": "x" * 4000}] * 5000}).encode()
    stream, config = io.BytesIO(content), JobConfig(input="feed", output="unused")
    tracemalloc.start()
    try:
        assert sum(1 for _ in rows_of_file(stream, config, Report("feed"))) == 5000
        assert tracemalloc.get_traced_memory()[1] < len(content) / 2
    finally:
        tracemalloc.stop()


def test_what_a_task_could_not_hold_is_refused():
    assert "item of over" in parse(json.dumps([{"title": "x" * 11 * limits.MB}]))[1].error
    room = limits.TaskRoom(remote_file=0, zip_in_gzip=1000, workbook=50_000)
    assert len(offers(workbook(["id", "title"], *TWO * 50), room=room)) == 100
    assert "Save it as CSV" in parse(workbook(["id", "title"], *TWO * 500), room=room)[1].error
    assert "unpack or split" in parse(SAME_OFFERS["gzipped xlsx"], room=room)[1].error


def test_a_field_that_first_appears_late_is_used():
    assert offers('{"title": "Pan"}\n' * 300 + '{"id": 7, "title": "Pot"}\n')[-1] == ("7", "Pot")


def test_backslash_escapes_around_a_comma():
    assert offers('id,title\n1,"TV 55\\", \\"new\\""\n') == [("1", 'TV 55", "new"')]


def test_the_flags_that_messages_name_work():
    assert offers("1,Pan,3\n2,Pot,3\n", column_names="id,title") == [("1", "Pan"), ("2", "Pot")]
    assert offers("id,title,title\n1,a,b\n", title_column="title (2)") == [("1", "b")]
    assert "--gtin-column" in parse("title,ean,EAN13\na,1,2\n")[1].warnings[0]


@pytest.mark.parametrize("seed", range(200))
def test_random_dialects_round_trip(seed):
    rng = random.Random(seed)
    pieces = ["Pan", "55", "Ω", "é", " ", ",", ";", "|", "\t", '"', "'", "\\", "\n", "\r\n", "NA"]
    rows = [
        [f"{n:03}", "x" + "".join(rng.choices(pieces, k=rng.randrange(8))), "NA"] for n in range(rng.randint(1, 12))
    ]
    text = io.StringIO(newline="")
    quoting, line_end = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), rng.choice(["\n", "\r\n", "\r"])
    writer = csv.writer(text, delimiter=rng.choice(",;|\t"), quoting=quoting, lineterminator="\r\n")
    for row in [["Price list"]] * rng.randrange(2) + [["ID", "Title", "Shop"], *rows]:
        writer.writerow(row)
        text.seek(text.tell() - 2)
        text.truncate()
        text.write(line_end * rng.randint(1, 2))
    content = text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be"]))
    parsed, _ = parse(rng.choice([bytes, gzip.compress])(content))
    assert [[row[1], row[2], row[0]] for row in parsed] == rows


@pytest.mark.parametrize(
    ("sources", "pattern", "known", "vendors"),
    [
        (["/f/a.csv"], None, [], []),
        (["/f/a.csv"], None, ["a"], ["a"]),
        (["/f/a.co.uk.xml.gz", "/f/b.csv"], None, [], ["a.co.uk", "b"]),
        (["/a/feed.xml", "/b/feed.xml"], None, [], ["a/feed", "b/feed"]),
        (["/f/a_2026-12-01.csv"], r"(.+)_\d{4}-", [], ["a"]),
    ],
)
def test_vendors_are_named_after_files(sources, pattern, known, vendors):
    assert list(name_vendors(sources, len(sources), pattern, known.__contains__).values()) == vendors
