"""Workbooks in every format, on small files written here. No JVM."""

import gzip
import io
import struct
import tracemalloc
import zipfile
from html import escape

import openpyxl
import pytest
import xlwt

from tests.test_formats import offers, parse, zipped
from upm_spark.config import JobConfig
from upm_spark.feeds import limits
from upm_spark.feeds.formats.detect import read_records
from upm_spark.feeds.formats.records import Number, Reading, Unreadable
from upm_spark.feeds.vendors import name_vendors

# Each writer takes the rows of each sheet. It hides the sheet "old", and shows the number 7 as 007.


def xlsx(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name == "old" else "visible"
        for row in rows:
            sheet.append(row)
        for cell in (cell for row in sheet for cell in row if cell.value == 7):
            cell.number_format = "000"
    book.save(stream)
    return stream.getvalue()


def xls(**sheets):
    book, stream = xlwt.Workbook(), io.BytesIO()
    styles = {7: xlwt.easyxf(num_format_str="000")}
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        sheet.visibility = int(name == "old")
        for down, row in enumerate(rows):
            for across, value in enumerate(row):
                sheet.write(down, across, value, styles.get(value, xlwt.Style.default_style))
    book.save(stream)
    return stream.getvalue()


def marked_up(sheets, sheet_form, row_form, cell_of):
    def body(rows):
        return "".join(row_form.format("".join(map(cell_of, row))) for row in rows)

    return "".join(sheet_form(name).format(body(rows)) for name, rows in sheets.items())


def flat_ods_of(tables):
    return (
        '<office:document xmlns:office="urn:o" office:mimetype="application/vnd.oasis.opendocument.spreadsheet">'
        '<style:style style:name="old"><style:table-properties table:display="false"/></style:style>'
        f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body></office:document>"
    )


def ods_cell(value, more=""):
    if isinstance(value, str):
        return f"<table:table-cell {more}><text:p>{escape(value)}</text:p></table:table-cell>"
    shown = "007" if value == 7 else f"{value:.1f} €"
    return f'<table:table-cell office:value="{value}"><text:p>{shown}</text:p></table:table-cell>'


def flat_ods(**sheets):
    def form(name):
        return f'<table:table table:name="{name}" table:style-name="{name}">{{}}</table:table>'

    return flat_ods_of(marked_up(sheets, form, "<table:table-row>{}</table:table-row>", ods_cell)).encode()


def ods(**sheets):
    return zipped(**{"mimetype": "", "content.xml": flat_ods(**sheets)})


def excel_xml_of(sheets):
    return (
        '<?xml version="1.0"?>\n<?mso-application progid="Excel.Sheet"?>\n'
        '<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet" xmlns:ss="urn:s">'
        f'<Styles><Style ss:ID="s7"><NumberFormat ss:Format="000"/></Style></Styles>{sheets}</Workbook>'
    )


def excel_cell(value, more=""):
    kind, style = "String" if isinstance(value, str) else "Number", 'ss:StyleID="s7"' * (value == 7)
    return f'<Cell {style} {more}><Data ss:Type="{kind}">{escape(str(value))}</Data></Cell>'


def excel_xml(**sheets):
    def form(name):
        options = "<WorksheetOptions><Visible>SheetHidden</Visible></WorksheetOptions>" * (name == "old")
        return f'<Worksheet ss:Name="{name}"><Table>{{}}</Table>{options}</Worksheet>'

    return excel_xml_of(marked_up(sheets, form, "<Row>{}</Row>", excel_cell)).encode()


def records(content, **settings):
    reading = Reading(JobConfig(input="feed", output="unused"), **settings)
    stream = io.BytesIO(content.encode() if isinstance(content, str) else content)
    return list(read_records(stream, "feed", reading))


every_format = pytest.mark.parametrize("write", [xlsx, xls, ods, flat_ods, excel_xml])
HEADER = ["id", "title", "price"]
PANS = [["Price list"], HEADER, [7, "Pan & lid", 1.125], [], [4006123450117, "Чайник", 20]]
PAN_OFFERS = [("007", "Pan & lid"), ("4006123450117", "Чайник")]
OLD = [[*HEADER, "ean"], ["9", "Wok", 3]]


@every_format
@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda content: zipped(book=content)])
def test_every_format_gives_the_visible_offers(write, pack):
    assert offers(pack(write(cover=[["Name:", "North"]], old=OLD, pans=PANS))) == PAN_OFFERS


@every_format
def test_a_stored_number_keeps_its_decimals(write):
    price = records(write(pans=PANS))[0]["price"]
    assert (price, type(price)) == ("1.125", Number)


@every_format
def test_a_sheet_may_be_named(write):
    content = write(pans=PANS, old=OLD)
    assert [record["title"] for record in records(content, sheet="Old")] == ["Wok"]
    with pytest.raises(Unreadable, match=r"no sheet 'pots'.*'pans', 'old'"):
        records(content, sheet="pots")


@every_format
def test_a_workbook_that_was_cut_off_is_refused(write):
    content = write(pans=[HEADER, *[[number, f"Pan {number}", 2] for number in range(200)]])
    for share in (0.3, 0.6, 0.75):
        assert "truncated" in parse(content[: int(share * len(content))])[1].error


def test_sheets_with_nearly_the_same_columns_are_one_table():
    content = xlsx(
        groups=[["id", "title"], ["g1", "Cookware"]],
        pots=[["Pots"], ["Product name", "ID", "PRICE", "Volume"], ["Pot", "2", 5, "2 l"]],
        pans=[[*HEADER, "ean"], ["1", "Pan", 3]],
        lids=[[*HEADER, "sku"], ["3", "Lid", 1, "L"]],
    )
    rows, report = parse(content)
    assert [row[1:3] for row in rows] == [("2", "Pot"), ("1", "Pan"), ("3", "Lid")]
    assert report.format == "xlsx, sheets 'pots', 'pans', 'lids'"
    assert "its sheet 'groups' has other columns and was left out." in report.warnings


@pytest.mark.parametrize(
    "aside",
    [
        [["Name", "North Ltd"], ["Phone", "555 0100"], ["City", "Leeds"]],
        [["Notes"], *[[f"Rule {number} of our terms"] for number in range(9)]],
        [["id", "name"], ["1", "Cookware"], ["2", "Garden tools"]],
        [HEADER],
    ],
)
def test_a_cover_does_not_beat_a_sheet_of_unknown_columns(aside):
    goods = [["Kood", "Kaup", "Summa"], ["A1", "Steel pan", 3.5], ["A2", "Iron pot", 4.5], ["A3", "Glass lid", 1.5]]
    assert [record["Kood"] for record in records(xlsx(aside=aside, goods=goods))] == ["A1", "A2", "A3"]


def test_notes_do_not_stand_in_for_an_empty_table():
    assert offers(xlsx(pans=[HEADER], notes=[["Terms"], ["Prices include 20% VAT"], ["Free delivery"]])) == []


def test_a_templates_examples_are_no_offers():
    rows, report = parse(xlsx(Example=[HEADER, ["x", "Sample shoe", 1]], Template=[HEADER, ["1", "Pan", 2]]))
    assert [row[2] for row in rows] == ["Pan"]
    assert "'Example'" in report.warnings[0]


def test_a_table_far_down_with_a_note_beside_it():
    assert offers(xlsx(pans=[*[[]] * 50, HEADER, ["1", "Pan", 2, None, "new"]])) == [("1", "Pan")]


def rewritten(content, change):
    archive = zipfile.ZipFile(io.BytesIO(content))
    return zipped(**dict(change(name, archive.read(name)) for name in archive.namelist()))


def test_an_xlsx_that_only_excel_would_open():
    content = xlsx(pans=PANS)
    assert offers(rewritten(content, lambda name, part: (name.replace("shared", "Shared"), part))) == PAN_OFFERS
    rows, report = parse(rewritten(content, lambda name, part: (name, part.replace(b"builtinId", b"biltinId"))))
    assert [row[2] for row in rows] == ["Pan & lid", "Чайник"]
    assert "styles cannot be read" in report.warnings[0]


def bare_xls(*cells):
    """As shops' scripts write it: no container, no styles and no code page."""
    labels = b"".join(
        struct.pack("<6H", 0x204, 8 + len(text), row, 0, 0, len(text)) + text for row, text in enumerate(cells)
    )
    return struct.pack("<6H", 0x809, 8, 0, 0x10, 0, 0) + labels + struct.pack("<2H", 0x0A, 0)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1251"])
def test_an_old_xls_that_states_no_code_page(encoding):
    assert offers(bare_xls(b"title", "Чайник белый".encode(encoding))) == [(None, "Чайник белый")]


def test_ods_repeats_merges_and_comments():
    title = (
        "<table:table-cell><office:annotation><text:p>Check</text:p></office:annotation>"
        '<text:p>Pan<text:s text:c="2"/><text:span>28</text:span></text:p><text:p>cm</text:p></table:table-cell>'
    )
    blank = '<table:table-cell table:number-columns-repeated="16000"/>'
    rows = [
        ("", "".join(map(ods_cell, ["a", "b", "c", "title"]))),
        ("", ods_cell("x", 'table:number-columns-repeated="2"') + "<table:covered-table-cell/>" + title + blank),
        ('table:number-rows-repeated="1048000"', blank),
    ]
    table = "".join(f"<table:table-row {more}>{cells}</table:table-row>" for more, cells in rows)
    assert records(flat_ods_of(f"<table:table>{table}</table:table>")) == [
        {"a": "x", "b": "x", "c": "", "title": "Pan  28\ncm"}
    ]


def test_endless_repeats_take_little_memory():
    cell = ods_cell("x", 'table:number-columns-repeated="999999999"')
    table = f"<table:table-row>{ods_cell('title')}</table:table-row>"
    table += f'<table:table-row table:number-rows-repeated="999999999">{ods_cell("Pan")}{cell}</table:table-row>'
    stream = io.BytesIO(flat_ods_of(f"<table:table>{table}</table:table>").encode())
    tracemalloc.start()
    try:
        first = next(read_records(stream, "feed", Reading(JobConfig(input="feed", output="unused"))))
        assert first["title"] == "Pan"
        assert tracemalloc.get_traced_memory()[1] < 32 * limits.MB
    finally:
        tracemalloc.stop()


def test_excel_xml_skips_and_merges_cells():
    title = '<Cell><ss:Data ss:Type="String"><B>Pan</B> 28</ss:Data><Comment><Data>Check</Data></Comment></Cell>'
    rows = [
        "".join(map(excel_cell, ["id", "a", "b", "title"])),
        excel_cell("1", 'ss:MergeAcross="2"') + title,
        excel_cell("2") + excel_cell("Pot", 'ss:Index="4"'),
    ]
    table = "".join(f"<Row>{row}</Row>" for row in rows)
    assert offers(excel_xml_of(f"<Worksheet><Table>{table}</Table></Worksheet>")) == [("1", "Pan 28"), ("2", "Pot")]


def test_excel_xml_with_a_bare_ampersand_is_mended_aloud():
    rows, report = parse(excel_xml(old=OLD, pans=PANS).replace(b"&amp;", b"&"))
    assert [row[1:3] for row in rows] == PAN_OFFERS
    assert "not well-formed" in report.warnings[0]


TABLE = (
    "<table><tr><th>brand<th>id<th>title<th>price"
    "<tr><td rowspan=2>Acme<td x:num='4006123450117'>4E+12<td><b>Pan</b> &amp;<br>lid<td>2</tr>"
    "<tr><td>2</td><td>Pot</td><td>3</td></tr><tr><td colspan=2></td><td>Wok</td><td>4</td></tr></table>"
)


@pytest.mark.parametrize(
    "page",
    [
        "{}",
        "<style></style>\n<div>{}</div>",
        "<b>Prices</b>{}",
        "<!DOCTYPE html><html><style>td {{}}</style><body><h1>Prices</h1>{}</html>",
    ],
)
def test_an_html_table(page):
    assert offers(page.format(TABLE)) == [("4006123450117", "Pan & lid"), ("2", "Pot"), (None, "Wok")]


DETAILS = "<tr><td>a.csv</td><td>2026-01-02 10:00</td><td>1 K</td></tr><tr><td>b.csv</td><td>2026-01-03 11:00<td>2 K"
LOCKED = xls(a=[]).replace("Workbook".encode("utf-16-le") + bytes(16), "EncryptedPackage".encode("utf-16-le"))
REFUSED = {
    "layout": ("<html><table><tr><td>Title</td></tr><tr><td>Too Many Requests</td></tr></table></html>", "Too Many"),
    "listing": (f"<html><h1>Index of /</h1><table><tr><th>Name<th>Modified<th>Size{DETAILS}</table>", "web page"),
    "shop's page": (f"<html><p>{'Welcome to our shop. ' * 40}</p>{TABLE}</html>", "web page"),
    "cut table": (TABLE[:-30], "truncated"),
    "xlsb": (zipped(**{"[Content_Types].xml": "", "xl/workbook.bin": ""}), "xlsb"),
    "letter": (zipped(**{"mimetype": "", "content.xml": "<document/>"}), "no spreadsheet"),
    "ods with a password": (zipped(**{"META-INF/manifest.xml": "<manifest:encryption-data/>"}), "password"),
    "xlsx with a password": (
        LOCKED,
        "password",
    ),
    "lost sheet": (rewritten(xlsx(pans=PANS), lambda name, part: (name.replace("sheet1", "x"), part)), "is missing"),
    "garbled name": (zipped(é="title").replace("é".encode(), b"\xff\xff"), "damaged"),
    "zip in a zip": (zipped(inner=zipped(feed="title\nPan")), "packed twice"),
}


@pytest.mark.parametrize("fault", REFUSED)
def test_what_is_no_sound_workbook_is_refused_with_its_cause(fault):
    content, cause = REFUSED[fault]
    assert cause in parse(content)[1].error


def test_an_xls_that_a_task_could_not_hold_is_refused():
    room = limits.TaskRoom(remote_file=0, zip_in_gzip=0, workbook=1000)
    assert "Save it as CSV" in parse(xls(pans=PANS), room=room)[1].error


def test_vendors_lose_the_endings_of_workbooks():
    assert list(name_vendors(["/f/a.xls", "/f/b.ods.gz"], 2, None, lambda _: False).values()) == ["a", "b"]
