"""Titles as shops type them."""

import pytest

from upm_spark.compute.hashes import hashed
from upm_spark.text.terms import decode, encode, terms_of


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("Café CRÈME Größe", "cafe creme grosse"),
        ("ΚΑΦΈΣ καφές", "καφεσ καφεσ"),
        ("SМ-А525F ΚΕ55ΧΗ", "sm a525f ke55xh"),
        ("Телефон сок", "телефон сок"),
        ("ＳＯＮＹ　Ｘ１００", "sony x100"),
        ("Black &amp;amp; Decker&#174; 55&quot;", "black decker 55in"),
        ("1,5 L 1.50l 1500 мл 150cl", "1500ml 1500ml 1500ml 1500ml"),
        ("55\" 55 inch 55-Zoll 55″ 55''", "55in 55in 55in 55in 55in"),
        ("1 TB 1000 GB 1,000GB 1024gb 1ТБ", "1000gb 1000gb 1000gb 1000gb 1000gb"),
        ("pack of 6, 6-pack, 6er Pack, 6 x 330ml", "6pack 6pack 6pack 6pack 330ml"),
        ("Galaxy S9+ 2 in 1", "galaxy s9 plus 2in1"),
        ("索尼耳机WH1000", "索尼 尼耳 耳机 wh1000"),
        ("ｶﾞｽ हिन्दी", "ガス हिन्दी"),
        ("500 cc 500cmq 5 dl 0,500 l 50 dag 500 Grs", "500ml 500ml 500ml 500ml 500g 500g"),
        ("1,250 kg 1.250 g 12 fl. oz", "1250g 1250g 12oz"),
        ('200 גרם 200 מ"ל 200 جم ٢٫٥ لتر 200克装', "200g 200ml 200g 2500ml 200g 装"),
        ("8 kom 8szt 8 Tablets 8 washes 8/1 6+2 gratis", "8pack 8pack 8pack 8pack 8pack 8pack"),
        ("3x40g, 40 g x 3, 3*1,5L", "3pack 40g 40g 3pack 3pack 1500ml"),
        ("Arroz X500gr, sal x 1 kg", "arroz 500g sal 1000g"),
        ("Huevos x12", "huevos 12pack"),
        ("Poco X6, 60 x 40 cm, i5 8250U", "poco x6 60 x 400mm i5 8250u"),
        ("keks200 g Classic95g integr.1kg", "keks 200g classic 95g integr 1000g"),
        ("WM7100W KGN36VL SMS25AW00G F2.8L", "wm7100w kgn36vl sms25aw00g f2.8l"),
        ("N°7 No 7 Nº7 no.7 №7", "no 7 no 7 no 7 no 7 no 7"),
        ("225/45R17 225/45 ZR 17", "225 45 r17 225 45 r17"),
        ("Eau de Parfum EDP PlayStation 5 3 en 1", "edp edp ps5 3in1"),
        ("أَرز ارز القهوة قهـوه کیك", "ارز ارز قهوه قهوه كيك"),
        ("לֶחֶם צ'יפס שווארמה", "לחמ ציפס שוארמה"),
    ],
)
def test_terms(typed, plain):
    terms = terms_of(typed)
    assert " ".join(term.text for term in terms) == plain
    assert decode(encode(terms)) == terms


def test_stored_hashes_do_not_drift():
    assert hashed([["x100f", "ψυγειο"]]).values.tolist() == [1956411362060961606, 7562402964447812520]
