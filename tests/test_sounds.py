"""A brand's spellings in two scripts sound alike."""

import pytest

from upm_spark.text.folding import fold
from upm_spark.text.sounds import latin_of, sound_of


@pytest.mark.parametrize(
    ("latin", "others"),
    [
        ("samsung", "Самсунг سامسونج סמסונג"),
        ("bosch", "Бош بوش בוש"),
        ("philips", "Филипс Філіпс فيليبس פיליפס"),
        ("nike", "Найк نايك נייקי"),
        ("coca", "Кока كوكا קוקה"),
        ("nescafe", "Νεσκαφέ Нескафе نسكافيه נסקפה"),
        ("xiaomi", "Ксиоми"),
        ("pepsi", "Пепси بيبسي פפסי"),
        ("gillette", "Жиллетт جيليت"),
        ("barilla", "Μπαρίλα Барилла"),
        ("heinz", "Хайнц هاينز היינץ"),
        ("sony", "Сони سوني ソニー"),
        ("nivea", "Нивея نيفيا"),
    ],
)
def test_spellings_of_a_brand_sound_alike(latin, others):
    assert {sound_of(word) for word in fold(others).split()} == {sound_of(latin)}


@pytest.mark.parametrize(("left", "right"), [("samsung", "сименс"), ("bosch", "браун"), ("nike", "адидас")])
def test_other_brands_do_not(left, right):
    assert sound_of(left) != sound_of(right)


@pytest.mark.parametrize(
    ("word", "latin"), [("самсунг", "samsung"), ("соль", "sol"), ("wh1000.4", "wh1000.4"), ("", "")]
)
def test_latin(word, latin):
    assert latin_of(word) == latin
