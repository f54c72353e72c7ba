"""What the words in a column's name suggest, when the whole name is in no list.

A word that ends in * also fits inside a longer one, as "preis" does in "Händlerpreis".
"""

import re
from functools import lru_cache

from upm_spark.feeds.names import CACHED_NAMES, NAMES, plain, without_repeat_number

_WORD = re.compile(r"[^\W\d_]+")
_HUMP = re.compile(r"(?<=[a-zа-я])(?=[A-ZА-Я])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
# No column has a longer name, and the cache holds no longer one.
_LONGEST_NAME = 200


@lru_cache(maxsize=CACHED_NAMES)
def _words(name: str) -> tuple[str, ...]:
    return tuple(map(plain, _WORD.findall(_HUMP.sub(" ", name))))


def words_of(name: str) -> tuple[str, ...]:
    """Returns the plain words of a name: "supplierEAN_13" gives "supplier" and "ean"."""
    return _words(name[:_LONGEST_NAME])


class Hint:
    """Words that a column's name may hold."""

    def __init__(self, words: str) -> None:
        self._whole = {plain(word) for word in words.split() if not word.endswith("*")}
        self._parts = [plain(word) for word in words.split() if word.endswith("*")]

    def fits(self, name: str) -> bool:
        """Whether the name holds one of the words."""
        return any(
            word in self._whole or any(part in word for part in self._parts)
            for word in words_of(name)
        )


def ends_in_usual_name(name: str, role: str) -> bool:
    """Whether the last part of a name such as "details.EAN" is a usual name for the role."""
    return plain(without_repeat_number(name).rpartition(".")[2]) in NAMES[role]


# Such a column describes something that many offers share, or that is not the offer at all.
OF_SOMETHING_ELSE = Hint(
    "categor* kategor* catégor* категор* κατηγορ* group* gruppe* grupa grupo gruppo groupe "
    "групп* група групи раздел* section department breadcrumb* taxonomy collection family parent "
    "master cluster* label truth match related similar accessory accessories image* img picture* "
    "photo* foto* фото* bild* изображ* зображ* thumbnail media file video shipping delivery "
    "versand* достав* warehouse склад* address адрес* author review* batch"
)
LINK = Hint("url* uri link* href slug deeplink ссылка посилання")
MAKER = Hint(
    "brand* marke marque marca marka бренд* manufacturer* hersteller* fabricant* producent* "
    "производител* виробник* publisher"
)
TIME = Hint("date* datum time* created updated modified дата fecha year jahr год day")
MEASURE = Hint(
    "weight* wt gewicht* poids peso waga hmotnost vikt вес вага масса length länge longueur длина "
    "width breite largeur ширина height höhe hauteur высота depth tiefe volum* объем size größe "
    "размер kg gr gram* lb lbs oz ml cm mm inch qty quant* menge* anzahl count cantidad "
    "ilość količina колич* кількість кол stock* bestand* inventory остат* залишок наличи* avail* "
    "rating* stars score rank* рейтинг lat latitude lon lng longitude version percent* pct abv"
)
