"""XML as shops' scripts write it. No JVM."""

import random
import re
from xml.sax.saxutils import escape

import pytest

from tests.test_formats import offers, parse
from upm_spark.feeds import limits
from upm_spark.feeds.formats.xml import mender as xml_mender
from upm_spark.feeds.formats.xml import tokens as xml_tokens
from upm_spark.feeds.formats.xml import tree as xml_tree

DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
WARNING = '<br />\n<b>Warning</b>:  Undefined array key "size" in <b>/srv/feed.php</b> on line <b>41</b><br />\n'
NOTICE = "\nNotice: Undefined index: ean in /srv/feed.php on line 7\n"
FATAL = "<br />\n<b>Fatal error</b>:  Allowed memory size exhausted in <b>/srv/feed.php</b> on line <b>9</b><br />\n"
JUNK = [
    WARNING,
    NOTICE,
    DECLARATION,
    "<!-- cached -- do not edit -->",
    "<script>if (a < b && c) { run('<p>'); }</script>",
    '<div class="ad"><p>Free hosting<br></div>',
]


def item(number, title="Pan", more=""):
    return f"<item><id>{number}</id><title>{title}</title>{more}<price>{number}.50</price></item>\n"


def feed(*items):
    return f"{DECLARATION}<rss><channel><title>Shop</title>\n{''.join(items)}</channel></rss>\n"


def among_sound_items(middle):
    return feed(item(1), middle, item(3, more="<text><![CDATA[a]]></text>"))


TITLES = {
    "Black & Decker": "Black & Decker",
    "AT&T; phone & case": "AT&T; phone & case",
    "R&D &amp; Caf&eacute; &copy=1 &reg_id=2 &notit;": "R&D & Café &copy=1 &reg_id=2 &notit;",
    "Scale <5 kg, >1 g": "Scale <5 kg, >1 g",
    "a<b and c>d": "a<b and c>d",
    "Cable <USB> black": "Cable <USB> black",
    "<NEW> Tee <S>": "<NEW> Tee <S>",
    "Pan ]]> red <!-- x": "Pan ]]> red <!-- x",
    "Pan&#11;red&#x0;lid&#99999999;": "Pan red lid",
    "Mug &#55357;&#56832;": "Mug 😀",
    "Pan<br>red <b>lid": "Pan red lid",
    "<![CDATA[Pan & lid": "Pan & lid",
    f"{WARNING}Pan": "Pan",
    f"<![CDATA[{NOTICE}Pan]]>": "Pan",
}


@pytest.mark.parametrize("written", TITLES)
def test_a_title_keeps_its_text_and_the_file_gets_a_warning(written):
    rows, report = parse(among_sound_items(item(2, written)))
    assert [(row[1], row[2], row[7]) for row in rows] == [
        ("1", "Pan", 1.5),
        ("2", TITLES[written], 2.5),
        ("3", "Pan", 3.5),
    ]
    assert re.search("not well-formed|passed over", report.warnings[0])


ITEMS = {
    "field with no end tag": (item(2).replace("</title>", ""), ("2", "Pan")),
    "misspelt end tag": (item(2).replace("</title>", "</titel>"), ("2", "Pan")),
    "end tag in capitals": (item(2).replace("</title>", "</TITLE>"), ("2", "Pan")),
    "item with no end tag": (item(2).replace("</item>", ""), ("2", "Pan")),
    "loose attributes": (item(2, more='<param name="55" & up" unit=in unit=in>a</param>'), ("2", "Pan")),
    "many line breaks": (item(2, more=f"<text>{'a<br>' * 200}</text>"), ("2", "Pan")),
    "item with no start tag": (item(2).replace("<item>", ""), "malformed row"),
    "item that stops in its title": ("<item><id>2</id><title>Pa", "malformed row"),
    "group with no end tag": (item(2, more="<images><image>a</image>"), "malformed row"),
}


@pytest.mark.parametrize("fault", ITEMS)
def test_an_item_is_recovered_or_rejected_and_its_neighbours_are_whole(fault):
    written, expected = ITEMS[fault]
    assert offers(among_sound_items(written)) == [("1", "Pan"), expected, ("3", "Pan")]


def test_the_warning_says_what_and_where():
    report = parse(feed(item(1), item(2, "A & B"), item(3, "C & D")))[1]
    assert re.search(r"a bare & \(2 times, first on line 4, near .*A & B", report.warnings[0])


def test_a_well_formed_file_gets_no_warning():
    content = "<!-- a -->" + feed(item(1, "<![CDATA[a <b> & c]]>")).removeprefix(DECLARATION) + "<!-- b -->"
    rows, report = parse(content)
    assert (rows[0][2], report.warnings) == ("a <b> & c", [])


def test_an_attribute_keeps_its_entities():
    assert offers('<list><item id="1" name="Caf&eacute; AT&T; &amp; x"/></list>') == [("1", "Café AT&T; & x")]


def test_a_second_document_is_read_too():
    assert offers(feed(item(1)) + feed(item(2))) == [("1", "Pan"), ("2", "Pan")]
    assert offers(item(1) + item(2)) == [("1", "Pan"), ("2", "Pan")]


@pytest.mark.parametrize("after", ["", FATAL, "<html><body>Timeout</body></html>", feed(item(9))])
def test_a_file_cut_anywhere_is_refused(after):
    content = feed(item(1, "A & B"), item(2, "<![CDATA[Pot]]>"))
    for cut in range(len(DECLARATION) + len("<rss>"), len(content) - 1, 3):
        assert "truncated" in parse(content[:cut] + after)[1].error, cut


LIMITS = {
    "entity 'b'": '<!DOCTYPE r [<!ENTITY a "ha"><!ENTITY b "&a;&a;">]><r>& <item><title>&b;</title></item></r>',
    "nests deeper": feed(item(1, "A & B", "<x>" * 70 + "</x>" * 70), item(2)),
    "item of over": feed(item(1, "A & B"), item(2, "x" * (limits.RECORD_CHARACTERS + 9))),
}


@pytest.mark.parametrize("cause", LIMITS)
@pytest.mark.parametrize("ampersand", ["& ", "&amp; "])
def test_the_limits_hold_with_and_without_mending(cause, ampersand):
    assert cause in parse(WARNING + LIMITS[cause].replace("& ", ampersand))[1].error


WORDS = ["Pan", "B&O", "AT&T;", "&", "<", ">", "<5", "28 cm", "Größe", "чайник", '55"', "a&copy=1", "<XL>"]
HTML = ["<br>", "<p>", "</p>", "<b>", "</i>", "<li>", "<img src=a.png>", '<a href="?a&b">', "</div>", "&#2;", "word "]


def sound_and_damaged(rng):
    """One feed as it should be written, and as a careless script writes it."""

    def junk(share):
        return rng.choice(JUNK) if rng.random() < share else ""

    sound, damaged = [], []
    # The first items are often sound, so that the fault is met when some are already read.
    first_fault = rng.randrange(12)
    for number in range(1, 13):
        title = " ".join(["Acme", *rng.choices(WORDS, k=3)])
        sound.append(item(number, escape(title)))
        description = "".join(rng.choices(HTML, k=rng.randrange(6)))
        more = f"<link>?p=1&reg_id=2</link>{junk(0.2)}<description>{description}</description>"
        damaged.append(item(number, title, more) + junk(0.2) if number > first_fault else sound[-1])
    return feed(*sound), junk(0.5) + feed(*damaged) + junk(0.5)


@pytest.mark.parametrize("chunk", [limits.MB, 300])
def test_damaged_xml_gives_the_same_offers(monkeypatch, chunk):
    monkeypatch.setattr(xml_tree, "CHUNK_CHARACTERS", chunk)
    monkeypatch.setattr(xml_tokens, "_LOOKAHEAD", chunk)
    monkeypatch.setattr(xml_mender, "_HELD_CHARACTERS", 2 * chunk)
    for seed in range(40):
        sound, damaged = sound_and_damaged(random.Random(seed))
        rows, report = parse(damaged)
        assert (rows, report.error) == (parse(sound)[0], ""), seed
        assert len(rows) == 12
        assert report.warnings
