"""What titles and columns state, and what they only seem to."""

import random
import time

import pytest

from upm_spark.text.facts import KINDS, facts_of, meaning_of
from upm_spark.text.folding import fold
from upm_spark.text.terms import decode, encode, terms_of


def stated(kind, title, **columns):
    """The facts of one kind, as "dimension=value|value; dimension=value", sorted."""
    values = {}
    for fact in sorted(facts_of(title, terms_of(title), **columns)):
        if fact.kind == kind:
            values.setdefault(fact.dimension, []).append(fact.value)
    return "; ".join(f"{dimension}={'|'.join(found)}" for dimension, found in values.items())


@pytest.mark.parametrize(
    ("kind", "title", "expected"),
    [
        ("colour", "Wasserkocher 1,7 l mattschwarz", "colour=black"),
        ("colour", "Czajnik elektryczny biały", "colour=white"),
        ("colour", "Куртка зимняя красная", "colour=red"),
        ("colour", "غلاية كهربائية سوداء", "colour=black"),
        ("colour", "קומקום חשמלי לבן", "colour=white"),
        ("colour", "无线耳机黑色", "colour=black"),
        ("colour", "Toaster stainless steel", "colour=grey|silver"),
        ("colour", "Rucksack 20 navy", "colour=blue"),
        ("colour", "Camping chair orange", "colour=orange"),
        ("colour", "Padded black jacket", "colour=black"),
        ("colour", "Orange marmalade 340g", ""),
        ("colour", "Black+Decker hedge trimmer", ""),
        ("colour", "Blended whisky Red Label 70cl", ""),
        ("colour", "WD Blue 2TB", ""),
        ("colour", "Gra planszowa bez instrukcji", ""),
        ("size", "Rain jacket size XXL", "clothing=xxl"),
        ("size", "Rain jacket 2XL green", "clothing=xxl"),
        ("size", "Camiseta básica talla S/M", "clothing=m|s"),
        ("size", "Herren Hemd blau M", "clothing=m"),
        ("size", "Merino crew neck - XL", "clothing=xl"),
        ("size", "Court Classic UK 6 white", "shoe uk=6"),
        ("size", "Vitamin M complex", ""),
        ("size", "Pixel 4 XL", ""),
        ("size", "Slim chinos W30 L34", "leg=34; waist=30"),
        ("size", "Slim jeans 30/34", "leg=34; waist=30"),
        ("size", "Trail shoes UK 7.5 EU 41", "shoe eu=41; shoe uk=7.5"),
        ("size", "Trail shoes 7 UK 41 EU", "shoe eu=41; shoe uk=7"),
        ("size", "Laufschuhe Gr. 43", "shoe eu=43; size eu=43"),
        ("size", "Winter tyre 225/45ZR17 94W", "tyre=225/45r17; tyre load=94; tyre speed=w"),
        ("size", "Sports bra 36DD", "bra=36dd"),
        ("size", "Night nappies size 5", "nappy=5"),
        ("condition", "ThinkPad T14 generalüberholt", "condition=refurbished"),
        ("condition", "Road bike (used) 56 cm", "condition=used"),
        ("condition", "Ноутбук Asus X515 б/у", "condition=used"),
        ("condition", "Soundbar open-box", "condition=open box"),
        ("condition", "Tripod 150 cm, can be used with phones", ""),
        ("condition", "Shampoo for damaged hair 250ml", ""),
        ("condition", "Grade A eggs", ""),
        ("condition", "Brand new kettle", ""),
        ("accessory", "Leather case for Nokia G22", "accessory=yes; noun=case"),
        ("accessory", "Nokia G22 leather cover", "accessory=yes; noun=case"),
        ("accessory", "Fairphone 5 Schutzhülle", "accessory=yes; noun=case"),
        ("accessory", "Чехол для Honor 90", "accessory=yes; noun=case"),
        ("accessory", "Filtro para Dyson V11", "accessory=yes; noun=filter"),
        ("accessory", "Replacement lance for Kärcher K4", "accessory=yes; noun=part"),
        ("accessory", "Charger compatible with Quuxo trimmers", "accessory=yes; noun=charger"),
        ("accessory", "Wall mount for Quuxo Era 5", "accessory=yes; noun=holder"),
        ("accessory", "Kettle black", ""),
        ("accessory", "HDMI cable 2 m", "noun=cable"),
        ("accessory", "Nokia G22 with case, strap and charger", ""),
        ("accessory", "Nokia G22 + case", ""),
        ("accessory", "Nokia G22 incl. charger", ""),
        ("accessory", "Trimmer for men", ""),
        ("accessory", "Gel za brijanje", ""),
        ("quantity", "Wafers 5x22g", "count=5; each g=22; multipack=5; total g=110"),
        ("quantity", "Wafers 22 g x 5", "count=5; each g=22; multipack=5; total g=110"),
        ("quantity", "Wafers 110 g", "total g=110"),
        ("quantity", "Tonic 200ml 8 pack", "count=8; each ml=200; multipack=8; total ml=1600"),
        ("quantity", "Tea 25 bags 50 g", "count=25; total g=1250|50"),
        ("quantity", "Arroz X500gr", "total g=500"),
        ("quantity", "Soap twin pack", "count=2; multipack=2"),
        ("quantity", "Aspirin 300mg 32 tablets", "count=32"),
        ("quantity", "Flour 2 lb", "total g=907.184"),
        ("quantity", "Washer dryer 9/6kg", "total g=6000|9000"),
        ("quantity", "Pudding 4 x 100 g (400 g)", "count=4; each g=100; multipack=4; total g=100|400"),
        ("quantity", "緑茶 500ml×24本", "count=24; total ml=12000|500"),
        ("quantity", "Television TX-32LX70", ""),
        ("quantity", "Poco X6 5G", ""),
        ("quantity", "Dishwasher 44 dB", ""),
        ("number", "Dark chocolate 85%", "percentage=85"),
        ("number", "Rioja 2018 13,5% vol", "percentage=13.5; year=2018"),
        ("number", "Monitor 3840 x 2000", ""),
        ("number", "Aspirin 300 mg", "strength=300"),
        ("number", "Folic acid 400mcg", "strength=0.4"),
        ("number", "Sun lotion SPF30", "spf=30"),
        ("number", "Single malt 18 years old", "age=18"),
        ("number", "Space Saga Vol. III", "volume=3"),
        ("number", "Daily lenses -2.25", "dioptres=-2.25"),
        ("variant", "Jogurt truskawkowy 150 g", "flavour=strawberry"),
        ("variant", "Erdbeerjoghurt", "flavour=strawberry"),
        ("variant", "زبادي بالفراولة", "flavour=strawberry"),
        ("variant", "Keks vanilija/lješ. 200 g", "flavour=hazelnut|vanilla"),
        ("variant", "Flavoured water apple 500ml", "flavour=apple"),
        ("variant", "Apple Pencil", ""),
        ("variant", "Kokos keks 200 g", "flavour=coconut"),
        ("variant", "Apple iPad 64GB mint", ""),
        ("variant", "Vetiver Eau de Toilette pour homme", "concentration=edt; gender=men"),
        ("variant", "Kart Racer PlayStation 4", "platform=ps4"),
        ("variant", "Woda niegazowana", "fizz=still"),
        ("variant", "Still Life, hardback", "binding=hardcover"),
        ("variant", "Café molido", "coffee form=capsules|ground"),
        ("variant", "Xperia 10 grade B", "grade=b"),
    ],
)
def test_titles(kind, title, expected):
    assert stated(kind, title) == expected


@pytest.mark.parametrize(
    ("kind", "title", "columns", "expected"),
    [
        ("colour", "Kettle black", {"colour": "Weiß"}, "colour=white"),
        ("colour", "Kettle black", {"colour": "multi"}, "colour=black"),
        ("colour", "Kettle", {"colour": "Mor"}, "colour=purple"),
        ("colour", "Green Valleys mug", {"brand": "Green Valleys"}, ""),
        ("size", "Hoodie size S", {"size": "X-Large"}, "clothing=xl"),
        ("size", "Hoodie", {"size": "m"}, "clothing=m"),
        ("size", "Hoodie", {"size": "One Size"}, ""),
        ("size", "Hoodie", {"size": "n/a"}, ""),
        ("size", "Runner", {"size": "UK 9"}, "shoe uk=9"),
        ("size", "Runner", {"size": "42,5"}, "shoe eu=42.5; size eu=42.5"),
        ("size", "Denim", {"size": "32/34"}, "leg=34; waist=32"),
        ("size", "Lace", {"size": "75B"}, "bra eu=75b"),
        ("quantity", "Shampoo", {"size": "250 ml"}, "total ml=250"),
        ("condition", "Kettle", {"condition": "used"}, "condition=used"),
        ("condition", "Kettle", {"condition": "https://schema.org/RefurbishedCondition"}, "condition=refurbished"),
        ("condition", "Kettle", {"condition": "new"}, ""),
    ],
)
def test_columns(kind, title, columns, expected):
    assert stated(kind, title, **columns) == expected


@pytest.mark.parametrize(
    ("word", "meaning"),
    [("schwarz", "black"), ("jabuka", "apple"), ("cover", "case"), ("Λεμόνι", "lemon"), ("ladder", ""), ("", "")],
)
def test_meanings(word, meaning):
    assert meaning_of(fold(word)) == meaning


PIECES = [
    *"aZß9٣½.,-/+*x%#()\"'&:; ΩЖ耳ｶ\u0301\u200b😀²፩\n",
    *(f" {word} " for word in "size uk case for with used grade vol spf jeans bra pack g ml x 0 2019 dryer".split()),
    *["1,000", "9" * 30, "205/55", "w32", "lenses", "بال", 'מ"ל', "gratis", "pack of ", "red", "mg"],
]


@pytest.mark.parametrize("seed", range(20))
def test_any_text_gives_well_formed_facts(seed):
    rng = random.Random(seed)
    for _ in range(50):
        title, *columns = ("".join(rng.choices(PIECES, k=rng.randrange(length))) for length in (40, 4, 4, 4, 4))
        terms = terms_of(title)
        assert decode(encode(terms)) == terms
        for fact in facts_of(title, terms, *columns):
            assert fact.kind in KINDS
            assert fact.value
            assert fact.kind != "quantity" or float(fact.value) >= 0


@pytest.mark.parametrize("piece", ["1", "1,", "1 x ", "x1", "a", "a1", "1a", " ", "1+", "case with ", "5g x", "וו"])
def test_a_long_title_is_read_in_time(piece):
    title = piece * (10_000 // len(piece)) + " 2 x 5 g"
    start = time.process_time()
    facts_of(title, terms_of(title), title, title, title, title)
    assert time.process_time() - start < 1
