"""Tells a currency from its code or sign. A shared sign, such as $ or kr, tells nothing."""

import re
import unicodedata
from functools import lru_cache

# ISO 4217, with the recently withdrawn codes that older feeds still hold.
CODES = frozenset(
    """
    AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BHD BIF BMD BND BOB BRL BSD BTN
    BWP BYN BYR BZD CAD CDF CHF CLP CNY COP CRC CUP CVE CZK DJF DKK DOP DZD EGP ERN ETB EUR
    FJD FKP GBP GEL GHS GIP GMD GNF GTQ GYD HKD HNL HRK HTG HUF IDR ILS INR IQD IRR ISK JMD
    JOD JPY KES KGS KHR KMF KPW KRW KWD KYD KZT LAK LBP LKR LRD LSL LTL LVL LYD MAD MDL MGA
    MKD MMK MNT MOP MRU MUR MVR MWK MXN MYR MZN NAD NGN NIO NOK NPR NZD OMR PAB PEN PGK PHP
    PKR PLN PYG QAR RON RSD RUB RWF SAR SBD SCR SDG SEK SGD SHP SLE SOS SRD SSP STN SVC SYP
    SZL THB TJS TMT TND TOP TRY TTD TWD TZS UAH UGX USD UYU UZS VEF VES VND VUV WST XAF XCD
    XCG XOF XPF YER ZAR ZMW ZWG
    """.split()
)
# These have a thousand cents, so that 1.250 is one and a quarter.
THREE_DECIMALS = frozenset({"BHD", "JOD", "KWD", "LYD", "OMR", "TND"})
# These have no cents at all, so their smallest unit is the whole one.
NO_DECIMALS = frozenset("CLP GNF ISK JPY KRW PYG RWF UGX VND XAF XOF XPF".split())
# Prices in these run to thousands, so that 65,000 is never sixty-five.
SMALL_UNITS = NO_DECIMALS | frozenset(
    "AMD ARS COP CRC HUF IDR IQD IRR KHR KZT LAK LBP MMK MNT NGN PKR RSD SYP TZS UZS".split()
)
# In the countries that use these, a point never marks thousands.
DECIMAL_POINT = frozenset("AUD CHF CNY GBP HKD ILS INR KES MXN MYR NZD PHP SGD THB TWD USD".split())
_SIGNS_OF_CODE = {
    "AED": "د.إ",
    "AMD": "֏ դր",
    "AUD": "a$ au$",
    "AZN": "₼",
    "BDT": "৳ tk",
    "BGN": "лв лева",
    "BHD": "bd د.ب",
    "BRL": "r$",
    "CAD": "ca$ can$ c$",
    "CNY": "元 rmb",
    "CRC": "₡",
    "CZK": "kč kc",
    "DZD": "د.ج",
    "EGP": "e£ ج.م",
    "EUR": "€ euro euros ευρώ евро",
    "GBP": "£",
    "GEL": "₾",
    "GHS": "gh₵ ₵",
    "HKD": "hk$",
    "HRK": "kn",
    "HUF": "ft",
    "IDR": "rp",
    "ILS": '₪ nis ש"ח ש״ח',
    "INR": "₹",
    "JOD": "jd",
    "JPY": "円",
    "KES": "ksh kshs",
    "KHR": "៛",
    "KRW": "₩ 원",
    "KWD": "د.ك kd",
    "KZT": "₸ тг тенге",
    "LAK": "₭",
    "MKD": "ден",
    "MNT": "₮",
    "MXN": "mx$",
    "MYR": "rm",
    "NGN": "₦",
    "NZD": "nz$",
    "OMR": "ro ر.ع",
    "PEN": "s/",
    "PHP": "₱",
    "PLN": "zł zl",
    "PYG": "₲",
    "RON": "lei",
    "RSD": "дин",
    "RUB": "₽ руб рублей рубля rur",
    "SAR": "ر.س",
    "SGD": "s$",
    "THB": "฿ บาท baht",
    "TND": "dt د.ت",
    "TRY": "₺ tl",
    "TWD": "nt$",
    "TZS": "tsh",
    "UAH": "₴ грн гривень",
    "UGX": "ush",
    "USD": "us$ u$s",
    "VND": "₫ đ vnđ",
}
_SIGNS = {sign: code for code, signs in _SIGNS_OF_CODE.items() for sign in signs.split()}
# The signs of these currencies serve others too, such as the Egyptian pound.
_SIGN_SERVES = {"CNY": "HKD TWD", "GBP": "EGP GIP LBP SDG SYP", "RON": "MDL", "RUB": "BYN"}
# Each of these signs, and the currencies that it may stand for.
SHARED_SIGNS = {
    sign: frozenset(codes.split())
    for sign, codes in {
        "$": "ARS AUD BBD BRL BSD BZD CAD CLP COP DOP FJD HKD JMD MXN NAD NZD SGD TTD TWD USD UYU",
        "¥": "CNY JPY",
        "kr": "DKK ISK NOK SEK",
        "rs": "INR LKR MUR NPR PKR SCR",
        "fr": "CHF XAF XOF XPF",
        "r": "ZAR",
        "р": "BYN RUB",
    }.items()
}
_LETTER = r"[^\W\d_]"
# A feed writes its currencies in few ways.
_CACHED_CELLS = 1024


def _whole(sign: str) -> str:
    """Returns a pattern for the sign. One that is spelt in letters must not be part of a word."""
    if unicodedata.east_asian_width(sign[0]) == "W":  # such scripts have no spaces
        return sign
    before = f"(?<!{_LETTER})" if sign[0].isalpha() else ""
    after = f"(?!{_LETTER})" if sign[-1].isalpha() else ""
    return before + re.escape(sign) + after


_ANY_SIGN = "|".join(map(_whole, sorted([*_SIGNS, *SHARED_SIGNS], key=len, reverse=True)))
_ANY_CODE = "|".join(sorted(CODES))

# Any mark of money. Among words a code counts only in capitals, as "all" and "top" are codes too.
MARK = re.compile(f"(?i:{_ANY_SIGN})|(?<!{_LETTER})(?:{_ANY_CODE})(?!{_LETTER})")


@lru_cache(maxsize=_CACHED_CELLS)
def currency_in(text: str) -> str:
    """The ISO code of the currency that a cell names, or "". A code beats a sign."""
    text = unicodedata.normalize("NFKC", text)
    letters = re.sub(r"[\W\d_]+", "", text).upper()
    if letters in CODES:
        return letters
    marks = MARK.findall(text)
    codes = [mark for mark in marks if mark in CODES]
    codes += [_SIGNS[mark.lower()] for mark in marks if mark.lower() in _SIGNS]
    return codes[0] if codes else ""


def may_mean(named: str, stated: str) -> bool:
    """Whether a cell that seems to name the one currency may be in the other."""
    return named == stated or stated in _SIGN_SERVES.get(named, "")


def cents_in_unit(currency: str) -> int:
    """How many of the currency's smallest unit make a whole one."""
    return 1 if currency in NO_DECIMALS else 1000 if currency in THREE_DECIMALS else 100
