"""Tells whether an offer is in stock, from its status, its availability and its count."""

import re
from collections.abc import Mapping, Sequence
from enum import Enum, auto
from functools import lru_cache

from upm_spark.feeds.content.hints import words_of
from upm_spark.feeds.formats.records import Variant
from upm_spark.feeds.names import plain

# A feed says it in few ways.
_CACHED_CELLS = 4_096
_LONGEST_CELL = 200
# The roles of the columns that state the stock itself, and of all that bear on it.
_OF_STOCK = ("in_stock", "sold_out", "stock_count", "dispatch_days")
STOCK_ROLES = (*_OF_STOCK, "status", "withdrawn", "is_counted", "backorders")


class _Says(Enum):
    IN_STOCK = auto()
    OUT_OF_STOCK = auto()
    # A preorder or a backorder, which a shopper can buy although it is not there.
    TO_ORDER = auto()


def _any(phrases: str) -> str:
    """A pattern for the start of any of the phrases, whose spaces may be left out."""
    return "|".join(" ?".join(words_of(phrase)) for phrase in phrases.split(","))


def _set(words: str) -> frozenset[str]:
    return frozenset(map(plain, words.split()))


_YES = _set("true t yes y ja j oui si sim tak ano da igen evet да так є есть ναι continue notify")
_NO = _set("false f no n none nein non não nie ne nee nej nem hayır нет ні немає όχι yok deny")
_NOT_PUBLISHED = _set(
    "draft archived inactive private pending trash disabled unpublished deleted incomplete hidden "
    "offline paused ended closed expired entwurf inaktiv brouillon borrador inactivo bozza черновик"
)
_THERE = _any(
    "stock, availab, in store, online only, left, auf lager, lagernd, verfügbar, lieferbar,"
    "vorrätig, disponib, dispo, existencia, disponível, estoque, voorraad, leverbaar, dostępn,"
    "stanie, magazyn, skladem, sklade, dostupn, zalih, raspoloživ, raktáron, stoc, lager,"
    "varastossa, stok, διαθέσιμ, наличи, наличн, наявност, доступ, склад, 有货, 现货, 有貨,"
    "在庫あり, 재고 있음, متوفر, במלאי"
)
_NOT = _any(
    "not, no, zero, nil, non, un, nicht, kein, pas, hors, sin, sem, não, fuera, fora, niet,"
    "geen, nie, ne, není, nema, nije, brak, nincs, nu este, fără, ikke, inte, ej, ei,"
    "μη, не, нет, немає, няма, غير"
)
_GONE = re.compile(
    _any(
        "out of stock, sold out, discontinued, ausverkauft, vergriffen, rupture, plus disponible,"
        "plus en stock, épuisé, indispon, agotad, esgotad, esaurit, uitverkocht, wyprzedan,"
        "vyprodán, vypredan, rasprodan, elfogyott, epuizat, slutsåld, slut i, udsolgt, utsolgt,"
        "loppu, tükendi, stokta yok, εξαντλ, отсутству, распродан, закончил, відсутн, закінчив,"
        "изчерпан, 无货, 缺货, 售罄, 缺貨, 在庫なし, 在庫切れ, 売り切れ, 품절, אזל"
    )
    + r"|^(?:oos|out|sold|brak|nema|slut)$| (?:no|false)$"
)
_LATER = re.compile(
    r"\b(?:{})".format(
        _any(
            "soon, due, await, expect, when, notify, email, bald, demnächst, kürze, bientôt,"
            "próxim, presto, breve, quando, cuando, binnenkort, wkrótce, brzy, uskoro, скоро,"
            "ожида, очіку"
        )
    )
)
_FROM_A_DATE = re.compile(r"(?i)\b(?:from|ab|dès|desde|dal|od) \d|\bwieder \w+ ab\b")
_NONE_LEFT = re.compile(r"^0 |^\D*[(:] ?0\)?$")
_UNSURE = re.compile(r"(?i)\b(?:call|check|ask|unknown|anfrage|consult)|\b(?:in|en|sous) \d")
# What follows, as in "In stock - order soon", is about something else.
_END_OF_CLAUSE = re.compile(r"[.,;] | [-–(]")
_TO_ORDER = re.compile(
    _any(
        "pre order, back order, pre sale, to order, vorbestell, nachbestell, précommande,"
        "sur commande, preventa, bajo pedido, encomenda, zamówienie, objednávk, под заказ,"
        "предзаказ, замовлення"
    )
)
# Only a negation before the first word for stock counts, as "no" is Portuguese for "in the".
_IS_THERE = re.compile(rf"(?P<negation>\b(?:{_NOT})(?: \w+){{0,2}} ?)?(?:{_THERE})")
_COUNT = re.compile(r"'?[<>~]?=? ?(-?\d[\d.,]*)\+?(?: ?(?:pcs|in stock|available|left|шт\.?|ks))?")


def says_yes(cell: str) -> bool | None:
    """What a cell such as "TRUE", "no" or "0" says. None if it is no such flag."""
    if (count := _count(cell)) is not None:
        return count > 0
    word = plain(cell[:_LONGEST_CELL])
    return True if word in _YES else False if word in _NO else None


def _count(cell: str) -> float | None:
    """Only its sign is right, as thousands may be grouped."""
    found = _COUNT.fullmatch(cell.strip().lower()[:_LONGEST_CELL])
    return float(re.sub("[.,]", "", found[1])) if found else None


@lru_cache(maxsize=_CACHED_CELLS)
def _availability(cell: str) -> _Says | None:
    if (flag := says_yes(cell)) is not None:
        return _Says.IN_STOCK if flag else _Says.OUT_OF_STOCK
    clauses = _END_OF_CLAUSE.split(cell.rpartition("schema.org/")[2])
    said = next(filter(None, map(_said_in, clauses)), None)
    is_none = said is _Says.IN_STOCK and _NONE_LEFT.search(cell)
    return _Says.OUT_OF_STOCK if is_none else said


def _said_in(clause: str) -> _Says | None:
    words = " ".join(words_of(clause))
    there = _IS_THERE.search(words)
    if _GONE.search(words) or (there and there["negation"]):
        return _Says.OUT_OF_STOCK
    if _TO_ORDER.search(words):
        return _Says.TO_ORDER
    is_awaited = _LATER.search(words) and (there or len(words.split()) <= 2)
    if is_awaited or (there and _FROM_A_DATE.search(clause)):
        return _Says.OUT_OF_STOCK
    return _Says.IN_STOCK if there and not _UNSURE.search(clause) else None


@lru_cache(maxsize=_CACHED_CELLS)
def _is_withdrawn(status: str) -> bool:
    return plain(status) in _NOT_PUBLISHED or _availability(status) is _Says.OUT_OF_STOCK


class StockReader:
    """Reads the columns that bear on stock. `ranked` has them by their role."""

    def __init__(self, ranked: Mapping[str, Sequence[str]]) -> None:
        self._ranked = ranked
        self._own_columns = [name for role in _OF_STOCK for name in ranked.get(role, ())]

    def __call__(self, record: Mapping[str, str], own: Mapping[str, str]) -> bool | None:
        """None if the feed does not say, or takes orders for what it does not have.

        `own` is a variant's own fields, and beats its product's stock.
        """
        for each in (record, record.product) if isinstance(record, Variant) else (record,):
            flags = map(says_yes, self._cells(each, "withdrawn"))
            if any(map(_is_withdrawn, self._cells(each, "status"))) or any(flags):
                return False
        stock = own if any(map(own.get, self._own_columns)) else record
        said = set(map(_availability, self._cells(stock, "in_stock")))
        sold_out = set(map(says_yes, self._cells(stock, "sold_out")))
        if _Says.TO_ORDER in said:
            return None
        if _Says.OUT_OF_STOCK in said or True in sold_out:
            return False
        if _Says.IN_STOCK in said:
            return True
        counted = self._by_count(stock, record)
        if counted is None and (False in sold_out or "0" in self._cells(stock, "dispatch_days")):
            return True
        return counted

    def _by_count(self, stock: Mapping[str, str], record: Mapping[str, str]) -> bool | None:
        counts = map(_availability, self._cells(stock, "stock_count"))
        said = next(filter(None, counts), None)
        if said is not _Says.OUT_OF_STOCK:
            return True if said is _Says.IN_STOCK else None
        # A shop that does not count, or that sells what it lacks, exports a count of 0.
        trackers = self._cells(record, "is_counted")
        is_counted = "is_counted" not in self._ranked or any(
            says_yes(cell) is not False for cell in trackers
        )
        takes_backorders = any(map(says_yes, self._cells(record, "backorders")))
        return False if is_counted and not takes_backorders else None

    def _cells(self, record: Mapping[str, str], role: str) -> list[str]:
        cells = map(record.get, self._ranked.get(role, ()))
        return [cell[:_LONGEST_CELL] for cell in cells if cell]
