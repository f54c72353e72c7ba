"""The repair of UTF-8 that went through a code page. No JVM."""

import pytest

from upm_spark.feeds.mojibake import repaired

TITLES = [
    "Kärcher WD 3",
    "Jabón neutro",
    "ČOKOLADNA TORTICA",
    "Płyn myjąco-zapachowy",
    "Чайник Philips с фильтром",
    "Ψυγείο λευκό",
    "象印 電気ケトル",
    "LEGO® Technic – 5 €",
    "Poêle à frire",
]


def misread(text, code_page):
    """As Windows does it, which lets undefined bytes through."""
    return "".join(bytes([byte]).decode(code_page, "ignore") or chr(byte) for byte in text.encode())


@pytest.mark.parametrize("code_page", ["cp1252", "latin-1", "cp1250", "cp1251"])
def test_a_trip_through_a_code_page_is_undone(code_page):
    assert [repaired(misread(title, code_page)) for title in TITLES] == TITLES


@pytest.mark.parametrize(
    ("damaged", "meant"),
    [
        (misread(misread("Kärcher", "cp1252"), "cp1252"), "Kärcher"),
        ("KÃ¤rcher Düse", "Kärcher Düse"),
        ("Alta qualitÃ", "Alta qualità"),
        ("Moule Ã  tarte", "Moule à tarte"),
    ],
)
def test_repeated_and_partial_damage(damaged, meant):
    assert repaired(damaged) == meant


@pytest.mark.parametrize(
    "title",
    [*TITLES, "NESCAFÉ® Gold", "MAÇÃ VERDE", "MAÇÃ\xa0VERDE", "BLÅ\xa0500 ml", "DĹŽKA", "PÓŁ", "12 В±5%", "Ві-2", "Ø½"],
)
def test_sound_text_is_left_alone(title):
    assert repaired(title) is title
