"""Finds the amount that is paid now in a cell, which may hold several amounts or none."""

import html
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from upm_spark.feeds.mojibake import repaired
from upm_spark.feeds.values.currencies import CODES, MARK, currency_in, may_mean
from upm_spark.feeds.values.price_labels import (
    COUNTS,
    IS_UNIT,
    KNOWN_WORD,
    WITH_TAX,
    WITHOUT_TAX,
    Role,
    role_between,
)

# Anything longer is prose.
LONGEST_PRICE = 200
# No country's VAT is above 27%.
MOST_WITH_TAX = 1.28
# These continue "a price is left out, as".
SEVERAL_AMOUNTS = "the cell does not say which of its amounts is paid"
NOT_PAID = "the cell has only a former price, a saving, an instalment or a rate"
OTHER_CURRENCY = "the cell names another currency than its row or column"
NET = "it is stated only without tax"
# Prices repeat throughout a feed.
_CACHED_CELLS = 16_384
# More unknown words than this around an amount are a sentence, such as an advert.
_MOST_UNKNOWN_WORDS = 3
_SCALES = {
    word: scale
    for scale, words in {
        1e3: "k rb ribu mil bin nghìn ngàn tys тыс тис 千 천",
        1e4: "万 萬 만",
        1e5: "lakh lakhs lac",
        1e6: "jt juta tr triệu mio mln million millones млн",
        1e7: "cr crore",
    }.items()
    for word in words.split()
}
# Arabic separators, the curly apostrophe, the minus sign and dashes become ASCII.
_SEPARATORS = str.maketrans("\u066b\u066c\u060c\u2019\u2212\u2013\u2014", ".','---")
# Invisible marks, and the characters of icon fonts, which are free to stand for currencies here.
_UNSEEN = re.compile("[\u200e\u200f\u061c\u200b\ue000-\uf8ff]")
_FIRST_STAND_IN, _SIGN = 0xE000, "[\ue000-\uf8ff]"
_RAISED_CENTS = re.compile(r"(?<=\d)[.,]? ?(?:([⁰¹²³⁴-⁹]{2})|<sup[^>]*>[.,]?(\d\d)</sup>)")
_STRUCK_OUT, _TAG = re.compile(r"<(?:del|s|strike)\b[^>]*>"), re.compile(r"</?\w[^>]*>")
# The R in "M.R.P." is no rand.
_DOTTED = re.compile(r"\b(?:[A-Za-z]\.){2,}[A-Za-z]\b")
# The point in "Rs.500" ends the abbreviation, and the one in "$.99" starts the cents.
_MARK_WITH_POINT = re.compile(rf"({MARK.pattern})(?:(?<=[\w/])\.)?")
# A page's cents often stand apart, as in "12€99", "12 zł 99 gr", "$18 99" and "12, 99".
_CENTS_APART = re.compile(rf"^({_SIGN}? ?\d+)(?: [.,]?|[.,] |:)(\d\d)( ?{_SIGN})?$")
_SIGN_BEFORE_CENTS = re.compile(
    rf"^(\d+)(?! {_SIGN}\d) ?({_SIGN}) ?(\d\d)(?: ?(?:gr|коп|ct?)\.?)?$"
)
_NO_CENTS = re.compile(r"(?<=\d)(?:(\.)|[,:]) ?-+(?! ?\d)")
_DATE_OR_TIME = re.compile(r"\d+([-/.])\d\d?\1(?:\d{4}|\d\d)(?!\d)|\d+:\d\d(?! ?" + _SIGN + ")")
_AMOUNT = re.compile(
    rf"""(?:(?P<prefix>{_SIGN})\ ?(?P<minus>-)?\ ?)?
    (?P<number>(?<![a-z\d])
        (?:\d{{1,3}}(?:[ ']\d{{3}}(?!\d))++|\d++|(?<![\w.])[.,]\d++)(?:[.,]\d++)*+)
    (?:\ ?(?P<scale>{"|".join(_SCALES)})(?![a-zа-я\d])\.?)?
    (?:(?(prefix)(?!)|(?P<cents>\ ?(?:¢|p|pence|cents?)|c(?!/))(?![^\W\d]))
      |\ ?(?P<suffix>{_SIGN})(?(prefix)(?!\ ?\d)|(?!\d)))?""",
    re.VERBOSE,
)
_WORD = re.compile(r"[^\W\d_]+")
_NEXT_WORD = re.compile(r" ?([^\W\d_]+|[%×])")
_HAS_CENTS = re.compile(r"[.,]\d\d$")
_GROUPING = re.compile(r"[ ']|[.,](?!\d\d?$)")


class Amount(NamedTuple):
    """An amount as it is typed, whose decimal mark is not settled yet."""

    # Empty if the cell gives no price.
    number: str = ""
    currency: str = ""
    # As typed, in lower case. Empty if there is none, or only an ISO code.
    sign: str = ""
    # What a word such as "lakh" or "pence" multiplies the number by.
    scale: float = 1
    # Why a cell that has amounts gives no price.
    doubt: str = ""


@lru_cache(maxsize=_CACHED_CELLS)
def paid_amount(cell: str, currency: str = "", own_sign: str = "") -> Amount:
    """The cell's price. `currency` is what the source states.

    `own_sign` is a word that the column uses as a currency's sign, though no list has it.
    """
    text, marks = _with_stand_ins(cell, own_sign)
    found = [each for each in _AMOUNT.finditer(text) if _is_money(each, currency)]
    edges = [0, *(at for each in found for at in each.span()), len(text)]
    gaps = [text[start:end] for start, end in zip(edges[::2], edges[1::2], strict=True)]
    by_role: dict[Role, list[Amount]] = {}
    for at, each in enumerate(found):
        # After a dash stands a negative amount, or the upper end of a range.
        is_dashed = gaps[at].strip() in ("-", "to", "bis", "до")
        if not each["minus"] and not (is_dashed and (not at or _exceeds(each, found[at - 1]))):
            role = role_between(gaps[at], gaps[at + 1], is_first=not at)
            by_role.setdefault(role, []).append(_amount(each, marks))
    if not by_role:
        return Amount()
    amount = _chosen(by_role, text, currency)
    unknown = _WORD.findall(KNOWN_WORD.sub("", " ".join(gaps)))
    is_marked = marks or any(each["cents"] for each in found)
    if len(found) == 1 and len(unknown) > (_MOST_UNKNOWN_WORDS if is_marked else 0):
        return Amount(doubt=amount.doubt)
    return in_currency(amount, currency)


def in_currency(amount: Amount, stated: str) -> Amount:
    """The amount in the currency that its source states, unless it names another itself."""
    if stated and amount.currency and not may_mean(amount.currency, stated):
        return Amount(doubt=OTHER_CURRENCY)
    return amount._replace(currency=stated or amount.currency)


def _with_stand_ins(cell: str, own_sign: str) -> tuple[str, list[str]]:
    """The cell as plain text in lower case, with one character for each of its currency marks."""
    marks: list[str] = []

    def stand_in(found: re.Match[str]) -> str:
        marks.append(found[1])
        return chr(_FIRST_STAND_IN + len(marks) - 1)

    text = _RAISED_CENTS.sub(_cents_of, html.unescape(repaired(cell)))
    text = _TAG.sub(" ", _STRUCK_OUT.sub(" was ", text)).translate(_SEPARATORS)
    text = " ".join(unicodedata.normalize("NFKC", _UNSEEN.sub("", text)).split())
    text = _DOTTED.sub(lambda found: found[0].replace(".", ""), text)
    if "".join(_WORD.findall(text)).upper() in CODES:  # as in "15 usd"
        text = text.upper()
    text = _MARK_WITH_POINT.sub(stand_in, text).lower()
    if own_sign:
        text = re.sub(rf"(?<![^\W\d])({re.escape(own_sign)})(?![^\W\d])\.?", stand_in, text)
    text = _NO_CENTS.sub(lambda found: f"{found[1] or ','}00", _DATE_OR_TIME.sub(" ", text))
    return _SIGN_BEFORE_CENTS.sub(r"\1.\3\2", _CENTS_APART.sub(r"\1.\2\3", text)), marks


def _cents_of(raised: re.Match[str]) -> str:
    """The cents after whichever mark does not group the thousands before them."""
    mark = "," if re.search(r"\.\d{3}$", raised.string[: raised.start()]) else "."
    return mark + (raised[1] or raised[2])


def _is_money(found: re.Match[str], currency: str) -> bool:
    """Whether a number is an amount, and not a percentage, a count or a size."""
    word = _NEXT_WORD.match(found.string, found.end())
    has_cents = bool(_HAS_CENTS.search(found["number"]))
    if found["cents"]:
        # Russian shops type a Latin p for roubles.
        return currency == "GBP" or _size(found["number"]) < 100
    if found["suffix"] or not word:
        return True
    is_known = bool(KNOWN_WORD.match(found.string, word.start(1)))
    if found["prefix"]:  # an unknown ending may multiply it, as in "$2bn"
        is_attached = word[0] == word[1] and not IS_UNIT.fullmatch(word[1])
        return word[1] != "%" and (has_cents or is_known or not is_attached)
    if word[1] == "%" or IS_UNIT.fullmatch(word[1]):
        return False
    return has_cents or (is_known and not COUNTS.match(found.string, word.start(1)))


def _amount(found: re.Match[str], marks: list[str]) -> Amount:
    stand_ins = filter(None, (found["prefix"], found["suffix"]))
    own = [marks[ord(each) - _FIRST_STAND_IN] for each in stand_ins]
    if cents := found["cents"]:
        is_pence = "p" in cents
        return Amount(found["number"], "GBP" if is_pence else "", cents.strip(), 1 / 100)
    sign = next((mark.lower() for mark in own if mark not in CODES), "")
    currency = currency_in(" ".join(own)) or currency_in(" ".join(marks))
    return Amount(found["number"], currency, sign, _SCALES.get(found["scale"], 1))


def _chosen(by_role: dict[Role, list[Amount]], text: str, currency: str) -> Amount:
    role = min(by_role)
    if role >= Role.FORMER:
        return Amount(doubt=NOT_PAID)
    # A price may be given in two currencies, as the law asks when the euro comes in.
    stated = [each for each in by_role[role] if each.currency == currency] or by_role[role]
    amounts = [each for each in stated if each.currency == stated[0].currency]
    low, high = (pick(amounts, key=_worth) for pick in (min, max))
    is_net = bool(WITHOUT_TAX.search(text))
    if _worth(low) < _worth(high):
        is_taxed = _worth(high) <= MOST_WITH_TAX * _worth(low) and is_net
        return high if is_taxed else Amount(doubt=SEVERAL_AMOUNTS)
    if is_net and not WITH_TAX.search(WITHOUT_TAX.sub("", text)):
        return Amount(doubt=NET)
    # A former price that is lower may have had the label of the other, as in "£45 RRP £29".
    formers = by_role.get(Role.FORMER, ()) if role != Role.CURRENT else ()
    is_odd = any(_worth(former) < _worth(low) for former in formers)
    return Amount(doubt=SEVERAL_AMOUNTS) if is_odd else low


def _exceeds(found: re.Match[str], other: re.Match[str]) -> bool:
    return _size(found["number"]) > _size(other["number"])


def _worth(amount: Amount) -> float:
    return _size(amount.number) * amount.scale


def _size(number: str) -> float:
    """About the number's value, for comparing the amounts of one cell."""
    return float(_GROUPING.sub("", number).replace(",", "."))
