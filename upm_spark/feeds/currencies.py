"""Tells a currency from its code or sign. A sign that several currencies share, such as $ or kr, tells nothing."""

import re
import unicodedata
from functools import lru_cache

# ISO 4217, with the recently withdrawn codes that older feeds still hold.
CODES = frozenset(
    re.findall(
        r"\w+",
        "AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BHD BIF BMD BND BOB BRL BSD BTN BWP BYN BYR BZD CAD "
        "CDF CHF CLP CNY COP CRC CUP CVE CZK DJF DKK DOP DZD EGP ERN ETB EUR FJD FKP GBP GEL GHS GIP GMD GNF GTQ GYD "
        "HKD HNL HRK HTG HUF IDR ILS INR IQD IRR ISK JMD JOD JPY KES KGS KHR KMF KPW KRW KWD KYD KZT LAK LBP LKR LRD "
        "LSL LTL LVL LYD MAD MDL MGA MKD MMK MNT MOP MRU MUR MVR MWK MXN MYR MZN NAD NGN NIO NOK NPR NZD OMR PAB PEN "
        "PGK PHP PKR PLN PYG QAR RON RSD RUB RWF SAR SBD SCR SDG SEK SGD SHP SLE SOS SRD SSP STN SVC SYP SZL THB TJS "
        "TMT TND TOP TRY TTD TWD TZS UAH UGX USD UYU UZS VEF VES VND VUV WST XAF XCD XCG XOF XPF YER ZAR ZMW ZWG",
    )
)
# These have a thousand cents, so that 1.250 is one and a quarter.
THREE_DECIMALS = frozenset({"BHD", "IQD", "JOD", "KWD", "LYD", "OMR", "TND"})
# Where these are at home, a point never marks thousands.
DECIMAL_POINT = frozenset(
    {"AUD", "CNY", "GBP", "HKD", "ILS", "INR", "MXN", "MYR", "NZD", "PHP", "SGD", "THB", "USD"}
)
_SIGNS_OF_CODE = {
    "AED": "د.إ",
    "AUD": "a$ au$",
    "AZN": "₼",
    "BGN": "лв",
    "BRL": "r$",
    "CAD": "ca$ can$",
    "CNY": "元 rmb",
    "CZK": "kč kc",
    "DZD": "د.ج",
    "EGP": "e£ ج.م",
    "EUR": "€ euro euros ευρώ евро",
    "GBP": "£",
    "GEL": "₾",
    "HKD": "hk$",
    "HRK": "kn",
    "HUF": "ft",
    "IDR": "rp",
    "ILS": '₪ nis ש"ח ש״ח',
    "INR": "₹",
    "JPY": "円",
    "KRW": "₩ 원",
    "KWD": "د.ك",
    "KZT": "₸ тг",
    "MXN": "mx$",
    "NGN": "₦",
    "NZD": "nz$",
    "PHP": "₱",
    "PLN": "zł zl",
    "RON": "lei",
    "RUB": "₽ руб rur",
    "SAR": "ر.س",
    "SGD": "s$",
    "THB": "฿",
    "TRY": "₺ tl",
    "TWD": "nt$",
    "UAH": "₴ грн",
    "USD": "us$ u$s",
    "VND": "₫",
}
_SIGNS = {sign: code for code, signs in _SIGNS_OF_CODE.items() for sign in signs.split()}
_SHARED_SIGNS = ("$", "¥", "kr", "rs", "fr", "r", "р")
_LETTER = r"[^\W\d_]"


def _whole(sign: str) -> str:
    """A sign that is spelt in letters must not be part of a word."""
    return (
        f"(?<!{_LETTER})" * sign[0].isalpha()
        + re.escape(sign)
        + f"(?!{_LETTER})" * sign[-1].isalpha()
    )


# Any mark of money. Among words a code counts only in capitals, as "all" and "top" are codes too.
MARK = re.compile(
    "(?i:" + "|".join(map(_whole, sorted([*_SIGNS, *_SHARED_SIGNS], key=len, reverse=True))) + ")"
    f"|(?<!{_LETTER})(?:{'|'.join(sorted(CODES))})(?!{_LETTER})"
)


@lru_cache(maxsize=1024)
def currency_in(text: str) -> str:
    """The ISO code of the currency that a cell names, or "". A code beats a sign."""
    text = unicodedata.normalize("NFKC", text)
    if (letters := re.sub(r"[\W\d_]+", "", text).upper()) in CODES:
        return letters
    marks = MARK.findall(text)
    codes = [mark for mark in marks if mark in CODES] + [
        _SIGNS.get(mark.lower(), "") for mark in marks
    ]
    return next(filter(None, codes), "")
