"""Turns each node's title and details into the flat records that pairs are compared by."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import chain

import numpy as np
import pandas as pd
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql.pandas.functions import pandas_udf

from upm_spark.compute.groups import map_rows
from upm_spark.compute.neighbours import ID
from upm_spark.compute.ragged import Array, Ragged, mix, records, starts_run
from upm_spark.feeds.detail_names import TRAITS
from upm_spark.refine.search_terms import SearchTerm, search_terms
from upm_spark.text.facts import Fact, facts_of, meaning_of
from upm_spark.text.facts.ignoring import heeded_terms, is_ignored
from upm_spark.text.spellings import VARIANT_WORDS, Spellings, spellings_of
from upm_spark.text.terms import Kind, Term, decode, terms_of

# Within one pair of titles, 32 bits tell texts apart well enough.
TERM = np.dtype(
    [
        ("family", "<u4"),
        ("inches", "<f2"),
        ("kind", "u1"),
        ("length", "u1"),
        ("trigrams", "u1"),
        ("role", "u1"),
    ]
)
PLAIN, HAS_FAMILY, SIZE, VARIANT, QUANTITY = range(5)
# The terms in `bits` are accounted for if the other title has `text` among its answers.
QUESTION = np.dtype([("text", "<u4"), ("bits", "<i8")])
ANSWER = np.dtype("<u4")
TRIGRAM = np.dtype([("text", "<u4"), ("term", "u1")])
BETWEEN_TERMS = 63

_SIZE_UNITS = ("gb", "in")
_QUANTITY_UNITS = ("ml", "g", "pack", "oz", "lb")
_SHORTEST_MPN = 4
_LONGEST_BRAND = 6
_SCHEMA = (
    "node long, scope long, vendor string, cluster long, cluster_size long, shop_size long, copy int, is_old boolean, "
    "gtin_key long, price double, currency string, brand string, mpn string, facts string, texts string, "
    "is_cut boolean, vendors binary, terms binary, questions binary, answers binary, trigrams binary, "
    "features array<long>, slots array<byte>, kinds array<byte>, in_brand array<boolean>"
)
_COLUMNS = [field.split()[0] for field in _SCHEMA.split(", ")]


@dataclass(frozen=True, slots=True)
class Description:
    """What is read from one offer."""

    title: Spellings
    brand: list[Term]
    mpn: str  # without spaces or punctuation
    facts: list[Fact]

    @classmethod
    def of(
        cls, title: str, terms: list[Term], details: Iterable[str], ignore: Collection[str]
    ) -> "Description":
        brand, mpn, *stated = details
        facts = [
            fact for fact in facts_of(title, terms, brand, *stated) if not is_ignored(fact, ignore)
        ]
        return cls(spellings_of(terms), _brand_terms(brand), _plain_mpn(mpn) if mpn else "", facts)

    def search_terms(self) -> dict[str, SearchTerm]:
        totals = [
            value + dimension[6:]
            for _, dimension, value in self.facts
            if dimension.startswith("total ")
        ]
        return search_terms(self.title, self.brand, self.mpn, totals)


@lru_cache(50_000)
def _brand_terms(brand: str) -> list[Term]:
    return terms_of(brand)[:_LONGEST_BRAND]


def _plain_mpn(mpn: str) -> str:
    """Nothing, for a part number that is too short or plain to name one product."""
    plain = "".join(term.written or term.text for term in terms_of(mpn)).replace(".", "")
    return (
        plain if len(plain) >= _SHORTEST_MPN and len(set(plain)) > 1 and not plain.isalpha() else ""
    )


def describe(nodes: DataFrame, ignore: Collection[str]) -> DataFrame:
    """One row per node: its records, and the hashed `features` that it is indexed and weighed by."""
    return map_rows(nodes, partial(describe_nodes, ignore=ignore), _SCHEMA)


def feature_ids(ignore: Collection[str]) -> Column:
    """The `features` of offers that have a raw `title` and the TRAITS."""

    @pandas_udf("array<long>")  # type: ignore[call-overload, untyped-decorator]
    def of_offers(*columns: pd.Series) -> pd.Series:
        titles, *details = columns
        rows = zip(titles, *details, strict=True)
        ids = hashed(
            Description.of(title, heeded_terms(title, ignore), rest, ignore).search_terms()
            for title, *rest in rows
        )
        return _cells(ids.values, ids.starts[1:])

    column: Column = of_offers(
        "title", *(F.lit("") if name in ignore else F.col(name) for name in TRAITS)
    )
    return column


def hashed(lists: Iterable[Iterable[str]]) -> Ragged:
    """Stored outputs hold these hashes, so a test pins their values."""
    rows = [list(texts) for texts in lists]
    texts = np.array(list(chain.from_iterable(rows)), object)
    values = (
        pd.util.hash_array(texts, categorize=False).view(np.int64)
        if len(texts)
        else np.zeros(0, np.int64)
    )
    return Ragged(values, np.fromiter(map(len, rows), np.int64, len(rows)))


def describe_nodes(nodes: pd.DataFrame, ignore: Collection[str] = ()) -> pd.DataFrame:
    """`texts` and `brand` come out as terms with spaces between, and `facts` as one line each."""
    rows = zip(nodes["title"], nodes["terms"], *(nodes[name] for name in TRAITS), strict=True)
    offers = [
        Description.of(title, decode(terms), details, ignore) for title, terms, *details in rows
    ]
    titles = [offer.title for offer in offers]
    trigrams = _trigrams(titles)
    questions = [_questions(title) for title in titles]
    texts = hashed(questions)
    bits = [value for asked in questions for value in asked.values()]
    answers = hashed(map(_answers, offers))
    features = [offer.search_terms() for offer in offers]
    ids = hashed(features)
    slots_and_kinds = chain.from_iterable(chain.from_iterable(found.values() for found in features))
    slots, kinds = np.fromiter(slots_and_kinds, np.int8).reshape(-1, 2).T
    brands = hashed([term.text for term in offer.brand] for offer in offers)
    bounds = ids.starts[1:]
    return nodes.assign(
        brand=[" ".join(term.text for term in offer.brand) for offer in offers],
        mpn=[offer.mpn for offer in offers],
        facts=["\n".join(map("\t".join, offer.facts)) for offer in offers],
        texts=[" ".join(term.text for term in title.terms) for title in titles],
        is_cut=[title.rstrip().endswith(("...", ". .", "…")) for title in nodes["title"]],
        vendors=[np.asarray(vendors, ID).tobytes() for vendors in nodes["vendors"]],
        terms=_terms(titles, trigrams).pack(),
        questions=Ragged(records(QUESTION, text=texts.values, bits=bits), texts.lengths).pack(),
        answers=Ragged(answers.values.astype(ANSWER), answers.lengths).pack(),
        trigrams=trigrams.pack(),
        features=_cells(ids.values, bounds),
        slots=_cells(slots, bounds),
        kinds=_cells(kinds, bounds),
        in_brand=_cells(
            np.isin(mix(ids.values, ids.rows), mix(brands.values, brands.rows)), bounds
        ),
    )[_COLUMNS]


def _cells(values: Array, bounds: Array) -> "pd.Series[object]":  # type: ignore[type-var]
    edges = [0, *bounds.tolist(), len(values)]
    return pd.Series(
        [values[edges[row] : edges[row + 1]] for row in range(len(edges) - 1)], dtype=object
    )


def _questions(title: Spellings) -> dict[str, int]:
    """A term counts as present if it or its meaning is a span of the other title, and a join if it is a term there."""
    asked = {"=" + text: bits for text, bits in title.joins.items()}
    for slot, term in enumerate(title.terms):
        for text in {
            term.text,
            term.written or (term.kind == Kind.WORD and meaning_of(term.text)) or term.text,
        }:
            asked[text] = asked.get(text, 0) | 1 << slot
    return asked


def _answers(offer: Description) -> set[str]:
    """A shop may keep in a column what another has in its title."""
    terms = (*offer.title.terms, *offer.brand)
    whole = {term.written or term.text for term in terms} | {
        offer.mpn,
        "".join(term.text for term in offer.brand),
    }
    meanings = {meaning_of(term.text) for term in offer.title.terms if term.kind == Kind.WORD}
    return offer.title.spans | whole | meanings | {"=" + text for text in whole}


def _terms(titles: list[Spellings], trigrams: Ragged) -> Ragged:
    terms = [term for title in titles for term in title.terms]
    families = hashed(title.families for title in titles)
    inside = trigrams.values["term"] != BETWEEN_TERMS
    owners = (families.starts[trigrams.rows] + trigrams.values["term"])[inside]
    values = records(
        TERM,
        family=families.values,
        kind=[term.kind for term in terms],
        length=[min(len(term.text), 255) for term in terms],
        trigrams=np.bincount(owners, minlength=len(terms)).clip(1, 255),
        inches=[
            _inches(title.terms, at) if term.unit == "in" else 0
            for title in titles
            for at, term in enumerate(title.terms)
        ],
        role=[
            _role(*pair)
            for title in titles
            for pair in zip(title.terms, title.families, strict=True)
        ],
    )
    return Ragged(values, families.lengths)


def _inches(terms: list[Term], at: int) -> float:
    """Marketplaces strip punctuation, which leaves 23.8" as 23 8"."""
    inches, before = float(terms[at].text[:-2]), terms[at - 1].text if at else ""
    if inches in range(10) and len(before) == 2 and before.isdecimal():
        return int(before) + inches / 10
    return min(inches, 10_000)


def _role(term: Term, family: str) -> int:
    if term.unit in _QUANTITY_UNITS:
        return QUANTITY
    if family:
        # Megabytes are those of some cache, and shops name different ones.
        return SIZE if term.unit in _SIZE_UNITS and not term.text.startswith("0.") else HAS_FAMILY
    return VARIANT if term.text in VARIANT_WORDS else PLAIN


def _trigrams(titles: list[Spellings]) -> Ragged:
    """Each title's distinct character trigrams, with the term that each lies in."""
    letters = np.frombuffer(
        "".join(title.squashed for title in titles).encode("utf-32-le"), "<u4"
    ).astype(np.int64)
    owners = np.frombuffer(b"".join(title.owners for title in titles), np.uint8)
    row = np.repeat(np.arange(len(titles)), [len(title.owners) for title in titles])
    start = np.flatnonzero(row[:-2] == row[2:])
    text = mix(letters[start] << 21 | letters[start + 1], letters[start + 2]) & 0xFFFFFFFF
    term = np.where(owners[start] == owners[start + 2], owners[start], BETWEEN_TERMS)
    packed = np.sort(row[start] << 38 | text << 6 | term)
    packed = packed[starts_run(packed >> 6)]
    return Ragged.of_rows(
        records(TRIGRAM, text=packed >> 6, term=packed & 63), packed >> 38, len(titles)
    )
