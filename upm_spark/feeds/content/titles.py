"""Finds the column of varied, product-like text."""

import re
from collections.abc import Sequence
from statistics import median

from upm_spark.feeds.content.hints import (
    LINK,
    MAKER,
    OF_SOMETHING_ELSE,
    Hint,
    ends_in_usual_name,
    words_of,
)
from upm_spark.feeds.content.sample import Sample, share

_NAMING = Hint(
    "name* title* titel* titre titulo titolo bezeichn* benämning désignation libellé nom nombre "
    "nome naam* nazwa název názov naziv* navn* namn* nimi* nimetus név* denumire pavadinimas "
    "nosaukums adı tên nama назва* наимен* наймен* номенклатура ονομα* שם اسم 名* 명* model "
    "short kurz* headline"
)
_DESCRIBING = Hint(
    "desc* beschr* omschrijving opis popis описан* опис περιγραφή açıklama תיאור وصف "
    "article artikel artículo articolo product* produkt* produit товар* item"
)
_NOT_A_TITLE = Hint(
    "cat keyword* tags meta seo comment* note notes remark* message error примечан* коммент* unit "
    "colour color material warranty garantie ingredient* country city availability status"
)
_WORD = re.compile(r"[^\W\d_]{2}")
# These scripts put no spaces between words.
_UNSPACED = re.compile("[\u0e00-\u0e7f\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af]{2}")
# Links, markup, category paths, lists of settings, and dates in words.
_NOT_A_NAME = re.compile(r"://|^/|</?\w+[ />]|\n| > |\w=\w|^[{\[]\W|\d\d:\d\d:\d\d")
_SENTENCE_END = re.compile(r"[^\W\d]{4}[.!。](?: |$)")
# Marketplaces allow a title about this many characters.
_LONGEST_TITLE = 250
# Text of more words than this, at the median, reads as a description.
_MOST_USUAL_WORDS = 16
_WEIGHT_OF_LONG_TEXT = 0.6
# "Sugar" may be a title. A column of only such words also needs a hint in its name.
_WEIGHT_OF_ONE_WORD = 0.4
_WEIGHT_LOST_TO_SENTENCES = 0.5
# Sizes and model codes mark a title, though books have none.
_WEIGHT_OF_DIGITS = 0.25
_WEIGHT_OF_USUAL_NAME, _WEIGHT_OF_NAMING, _WEIGHT_OF_DESCRIBING = 2.0, 1.7, 1.3
# A column that scores less holds no titles. One with no hint in its name and no digits reaches this
# if each of its values comes up to four times.
_LEAST_SCORE = 0.5
# Offers that have so few titles among them show that the column is something else.
_FEWEST_OFFERS, _LEAST_VARIETY = 3, 0.05


def is_hinted(name: str) -> bool:
    """Whether the column's name suggests a title."""
    return _weight_of_name(name) > 1


def score_titles(sample: Sample, columns: Sequence[str]) -> dict[str, float]:
    """Returns the columns that may hold titles, the likeliest first, each with its score."""
    # The text of an XML element that has children is all of theirs run together.
    parents = {name.rpartition(".")[0] for name in columns}
    weights = {name: _weight_of_name(name) for name in columns if name not in parents}
    scores = {name: weight * _score(sample, name) for name, weight in weights.items() if weight}
    likely = sorted(
        (name for name in scores if scores[name] >= _LEAST_SCORE), key=lambda name: -scores[name]
    )
    return {name: scores[name] for name in without_copies(sample, likely)}


def without_copies(sample: Sample, columns: Sequence[str]) -> list[str]:
    """Leaves out each column that only repeats an earlier one."""
    first: dict[tuple[str, ...], str] = {}
    for name in columns:
        first.setdefault(tuple(sample.cells(name)), name)
    return list(first.values())


def cannot_be_titles(sample: Sample, column: str, vendor: str | None) -> bool:
    """Whether a column with a title's name has no words, or hardly varies within a vendor."""
    offers = len(sample.values(column))
    most_alike = max(1, _LEAST_VARIETY * offers) if offers >= _FEWEST_OFFERS else 0
    return sample.count_keys(column, vendor) <= most_alike or not has_words(sample, column)


def has_words(sample: Sample, column: str) -> bool:
    """Whether any value has letters."""
    return any(map(_WORD.search, sample.values(column)))


def are_translations(columns: Sequence[str]) -> bool:
    """Whether the names differ only in a language's code, as "name_de" and "name_en" do."""
    words = [words_of(name) for name in columns]
    stems = {tuple(word for word in each if len(word) != len("en")) for each in words}
    return len(set(words)) == len(columns) and len(stems) == 1 and all(map(is_hinted, columns))


def holds_codes(sample: Sample, column: str) -> bool:
    """Whether the values are mostly single words with digits, such as "A-101"."""
    values = sample.spread(column)
    return share([" " not in value and re.search(r"\d", value) for value in values]) > 0.5


def _weight_of_name(name: str) -> float:
    if name.lower() == "label":  # unlike a cluster's or a category's
        return 1
    if any(hint.fits(name) for hint in (OF_SOMETHING_ELSE, LINK, MAKER, _NOT_A_TITLE)):
        return 0
    if ends_in_usual_name(name, "vendor"):
        return 0
    if ends_in_usual_name(name, "title"):
        return _WEIGHT_OF_USUAL_NAME
    if name.startswith("param."):
        return 0
    if _NAMING.fits(name):
        return _WEIGHT_OF_NAMING
    return _WEIGHT_OF_DESCRIBING if _DESCRIBING.fits(name) else 1


def _score(sample: Sample, column: str) -> float:
    """About 1 for a full column of different titles, and near 0 for anything else."""
    values = sample.spread(column)
    title_like = share(list(map(_is_title_like, values)))
    title_like += _WEIGHT_OF_ONE_WORD * share(
        [value.isalpha() and not _is_title_like(value) for value in values]
    )
    if not title_like:
        return 0
    variety = sample.distinct(column) / len(sample.values(column))
    score = title_like * sample.filled_share(column) * float(variety**0.5)
    score *= 1 + _WEIGHT_OF_DIGITS * share([re.search(r"\d", value) for value in values])
    sentences = share([_SENTENCE_END.search(value[:_LONGEST_TITLE]) for value in values])
    score *= 1 - _WEIGHT_LOST_TO_SENTENCES * sentences
    is_long = median(len(value.split()) for value in values) > _MOST_USUAL_WORDS
    return score * _WEIGHT_OF_LONG_TEXT if is_long else score


def _is_title_like(text: str) -> bool:
    if len(text) > _LONGEST_TITLE or _NOT_A_NAME.search(text):
        return False
    if _UNSPACED.search(text):
        return True
    # "12.99 EUR" and "500 ml" have two words, and few letters.
    return len(text.split()) > 1 and sum(map(str.isalpha, text)) > len("EUR")
