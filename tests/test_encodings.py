"""Guesses and declarations of code pages, on small feeds written here. No JVM."""

import pytest

from tests.test_formats import offers, parse

FEEDS = [
    ("cp1255", ["קומקום חשמלי Philips", "גבינה לבנה 250 גרם", "שמן זית"]),
    ("cp1256", ["غلاية كهربائية Philips", "أرز بسمتي 5 كجم", "زيت زيتون"]),
    ("cp1254", ["Arçelik Çamaşır Makinesi", "Kablosuz Kulaklık", "Yoğurt 1 kg"]),
    ("cp1257", ["Dulkių siurblys", "Belaidė pelė", "Sūris Džiugas"]),
    ("cp1257", ["Veļas mašīna LG", "Tējkanna Philips", "Ābolu sula"]),
    ("cp932", ["ソニー ポータブル", "冷蔵庫 東芝", "おにぎり 鮭"]),
    ("cp932", ["ｿﾆｰ ﾍｯﾄﾞﾎﾝ", "ﾎﾞｰﾙﾍﾟﾝ 黒", "ｼｬﾝﾌﾟｰ 詰替"]),
    ("euc_jp", ["ソニー ポータブル", "冷蔵庫 東芝", "おにぎり 鮭"]),
    ("gb18030", ["美的电热水壶 1.7L", "海尔冰箱", "男士运动鞋"]),
    ("cp950", ["大同電鍋 10人份", "統一鮮奶", "多功能電鑽"]),
    ("cp949", ["삼성 냉장고 RF85", "농심 신라면 5개", "남성 운동화"]),
    ("cp874", ["กาต้มน้ำไฟฟ้า Philips", "นมสด 1 ลิตร", "ข้าวหอมมะลิ"]),
    ("koi8-u", ["Чайник Philips", "Сыр Российский", "Футболка мужская"]),
    ("cp866", ["Чайник Philips", "Сыр Российский", "Футболка мужская"]),
    ("iso8859-2", ["Žehlička Tefal", "Dětská židle", "Nůž kuchyňský"]),
    ("cp1252", ["Caffè Lavazza", "Tè verde", "Purè di patate"]),
    ("cp1252", ["LEGO® Technic", "Oven 250°C", "Drill Ø 8 mm"]),
]


@pytest.mark.parametrize(("encoding", "titles"), FEEDS)
def test_three_rows_are_enough_for_a_guess(encoding, titles):
    rows, report = parse("\n".join(["title", *titles, ""]).encode(encoding))
    assert [row[2] for row in rows] == titles
    assert report.encoding == f"{encoding} (a guess)"


@pytest.mark.parametrize(("encoding", "title"), [("cp932", "電気ポット ソフト表"), ("cp950", "多功能電鍋 四人份")])
def test_the_second_byte_of_a_character_is_no_delimiter_or_escape(encoding, title):
    assert {*b"|\\"} <= {*title.encode(encoding)}
    assert offers(f'id|title\n1|{title}\n2|"{title}"\n'.encode(encoding)) == [("1", title), ("2", title)]


def declaring(label, title, encoding, before=""):
    feed = f'{before}<?xml version="1.0" encoding="{label}"?><list><item><title>{title}</title></item></list>'
    return feed.encode(encoding)


@pytest.mark.parametrize(
    ("label", "title", "encoding", "basis"),
    [
        ("ISO-8859-7", "Ψυγείο", "iso8859-7", "as declared"),
        ("windows-1257", "Šaldytuvas", "cp1257", "as declared"),
        ("win-1251", "Чайник", "cp1251", "as declared"),
        ("Shift_JIS", "ケトル ①", "cp932", "as declared"),
        ("ISO-8859-1", "Crème brûlée, smørrebrød, piñata", "cp1252", "as declared"),
        ("ISO-8859-1", "Холодильник белый", "cp1251", "a guess"),
        ("windows-1252", "Żółta łyżka, ręcznik, mąka, śmietana", "cp1250", "a guess"),
        ("UTF-8", "Холодильник", "cp1251", "a guess"),
        ("ANSI", "Kühlschrank", "cp1252", "a guess"),
    ],
)
def test_a_declaration_holds_unless_it_is_plainly_wrong(label, title, encoding, basis):
    rows, report = parse(declaring(label, title, encoding))
    assert (rows[0][2], report.encoding) == (title, f"{encoding} ({basis})")
    assert any("--encoding" in warning for warning in report.warnings) == (basis == "a guess")


def test_a_declaration_may_follow_a_warning():
    content = declaring("ISO-8859-5", "Чайник", "iso8859-5", before="<br />\n<b>Notice</b>: Undefined index<br />\n")
    assert parse(content)[1].encoding == "iso8859-5 (as declared)"


def test_a_given_encoding_replaces_a_declaration_but_never_utf8():
    assert parse(declaring("cp1252", "Sūris", "cp1257"), encoding="cp1257")[0][0][2] == "Sūris"
    assert parse(declaring("cp1252", "Sūris", "utf-8"), encoding="cp1257")[1].encoding == "utf-8"
