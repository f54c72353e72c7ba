"""The words that stand beside an amount, and say whether it is the one that is paid."""

import re
from enum import IntEnum, auto


class Role(IntEnum):
    """What an amount in a cell is. Of those that may be the price, the first in order is."""

    CURRENT = auto()
    UNLABELLED = auto()
    # The regular price or that of one piece, which counts only if the cell has no other.
    FALLBACK = auto()
    FORMER = auto()
    # A saving, an instalment, a rate per kilo, a fee, or a price that has a condition.
    OTHER = auto()


def _any(words: str) -> str:
    """A pattern for any of these whole words. `_` is a space, and `*` is any ending."""
    each = (word.replace("_", " ").replace("*", r"[^\W\d]*") for word in words.split())
    return rf"(?<![^\W\d])(?:{'|'.join(each)})(?![^\W\d])"


_CURRENT = _any(
    "now only sale special offer deal current our_price your_price today jetzt nur aktion* "
    "angebot* aktuell* maintenant actuel promo* ahora oferta actual agora por ora adesso nu voor "
    "nyní teraz sada сейчас теперь зараз акци* 现价 特价"
)
_FORMER = _any(
    "was before previous* old original* list rrp msrp srp pvpr comp compare typical statt vorher "
    "bisher "
    "uvp ursprünglich* avant au_lieu ancien antes anterior era anziché prima adviesprijs było "
    "zamiast původn* stara было стар* було 原价 定価"
)
_REGULAR = _any("regular* reg mrp normal* regulär* standard обычн*")
_SAVING = (
    "discount* saving* rabatt* ersparnis remise réduction descuento dto desconto sconto korting "
    "rabat скидка знижка cashback"
)
_FEE = (
    "shipping delivery postage versand* livraison envío frete spedizione dostaw* доставк* deposit "
    "pfand fee"
)
_CONDITION = "clubcard nectar member* prime coupon* voucher code card subscri* cupón cupom карт*"
_INSTALMENT = (
    "month* mo mtl monat* mois mes mensual* mês мес* week* instal* payments cuotas parcelas raten "
    "raty рассрочк*"
)
_OTHER_BEFORE = _any(
    f"{_SAVING} {_FEE} {_CONDITION} {_INSTALMENT} save saved spar* économ* ahorr* econom* risparm* "
    "bespaar oszczędz* ušetř* эконом* выгода spend over under up_to grundpreis unit_price "
    "lowest niedrigst* najniższa"
)
_OTHER_AFTER = _any(f"{_SAVING} {_FEE} {_CONDITION} {_INSTALMENT} off less pm pcm pw gespart")
_UNIT = _any("kg kgs kilo* g gr l lt ltr litr* liter ml cl lb lbs oz m m2 qm sq ft кг г л м")
_PIECE = _any(
    "each ea c/u u un und unid* ud unit item piece pc pcs pack pk set pair box stk stück st pièce "
    "pz stuk szt ks kom buc db adet шт уп τεμ 個 个 件"
)
_TAX = "vat tax* mwst ust tva iva btw dph pdv moms gst ндс пдв"
_LINKING = (
    "price prices preis prix precio preço prezzo prijs cena цена ціна is from starting at ab od "
    "от від desde a_partir à_partir dès da de vanaf to bis до or and incl* inkl* inc with mit con "
    "com с free kostenlos* gratis zzgl net netto gross brutto ttc 税込"
)
# A word that a price may come with, even where no currency shows that it is one.
KNOWN_WORD = re.compile("|".join((_CURRENT, _FORMER, _REGULAR, _PIECE, _any(f"{_TAX} {_LINKING}"))))
IS_UNIT = re.compile(_UNIT)
# As in the name "Price (€/kg)".
PER_UNIT = re.compile(rf"(?i)/ ?\d* ?{_UNIT}")
_FOR = _any("for für för pour por per voor za за")
# What follows a number that counts something, as in "12 pcs" and "2 for £5".
COUNTS = re.compile(rf"{_FOR}|(?!each|ea\b|c/u){_PIECE}")
WITHOUT_TAX = re.compile(
    rf"(?:{_any('ex excl* exkl* plus without zzgl ohne hors sin sem más bez без')}|\+)\W*"
    rf"(?:\d+ ?%\W*)?{_any(_TAX)}|{_any('ht netto 税抜 税別')}"
)
WITH_TAX = re.compile(_any(f"{_TAX} ttc brutto 税込"))
_PER = rf"(?:p?/|{_any('per')})"
_BY = _any("pro je za por par al el le la the a x за")
_RATE_AFTER = re.compile(
    rf"[ .*]*(?:{_PER} ?(?!(?:1 ?)?{_PIECE})[\d., ]*[^\W\d]|(?:{_BY} ?[\d.,]* ?)?{_UNIT}|[x×] ?\d)"
)
_RATE_BEFORE = re.compile(
    rf"(?:(?:{_PER}|{_BY}) ?[\d.,]* ?{_UNIT}|{_UNIT} ?=|^\W*{_UNIT} ?:"
    rf"|\d ?(?:[x×/]|{_FOR}|{_any('stk pcs kpl szt')})(?: de)?|\+)\W*$"
)
_LABEL_AFTER = re.compile(rf"[ .*]*(?:(?:a|de|di|with|mit|con|com|for|in|im|по) )?{_OTHER_AFTER}")
_EACH_AFTER = re.compile(rf"[ .]*(?:{_PER} ?)?{_PIECE}(?! price)")
# Of several labels before an amount the last counts, as in "Regular price Sale price".
_LABEL_BEFORE = re.compile(
    f"(?P<OTHER>{_OTHER_BEFORE})|(?P<FORMER>{_FORMER})|(?P<FALLBACK>{_REGULAR})"
    f"|(?P<CURRENT>{_CURRENT})"
)


def role_between(before: str, after: str, is_first: bool) -> Role:
    """The role of an amount, by the lower-case text on either side up to its neighbours."""
    before = before.rpartition("%")[2]  # in "Save 20% £8", the label is the percentage's
    if not is_first and (rate := _RATE_AFTER.match(before)):  # that is the last amount's
        before = before[rate.end() :]
    is_labelled_after = _LABEL_AFTER.match(after) and not after.rstrip().endswith(":")
    if _RATE_AFTER.match(after) or _RATE_BEFORE.search(before) or is_labelled_after:
        return Role.OTHER
    roles = [Role[found.lastgroup or ""] for found in _LABEL_BEFORE.finditer(before)]
    if Role.OTHER in roles:
        return Role.OTHER
    if roles:
        return roles[-1]
    return Role.FALLBACK if _EACH_AFTER.match(after) else Role.UNLABELLED
