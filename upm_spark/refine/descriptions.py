"""Turns each node's title and details into the flat records that pairs are compared by."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import chain
from typing import Self

import numpy as np
import pandas as pd
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql.pandas.functions import pandas_udf

from upm_spark.compute.cells import pack_ids
from upm_spark.compute.flags import flags_of_lists
from upm_spark.compute.groups import map_rows
from upm_spark.compute.hashes import hashed, mix
from upm_spark.compute.ragged import Ragged, is_among, records
from upm_spark.compute.trigrams import distinct_trigrams
from upm_spark.feeds.detail_names import TRAITS
from upm_spark.refine.search_terms import SearchTerm, search_terms
from upm_spark.refine.term_records import term_records
from upm_spark.text.facts import Fact, facts_of, meaning_of
from upm_spark.text.facts.ignoring import heeded_terms, is_ignored
from upm_spark.text.spellings import Spellings, spellings_of
from upm_spark.text.terms import Kind, Term, decode, terms_of

# A text that an offer contains, as a hash. Within one pair of titles, 32 bits tell texts apart.
SPELLING = np.dtype("<u4")
# The terms in `slots`, a set of flags, are found if the other offer has `text` among its spellings.
LOOKUP = np.dtype([("text", SPELLING), ("slots", "<i8")])
# A search term's hash; its Slot or index, and its Kind; and whether it is a word of the brand.
SEARCH_TERM = np.dtype([("search_key", "<i8"), ("slot", "i1"), ("kind", "i1"), ("in_brand", "?")])
# Marks a text that must be a whole term of the other offer, and not just a run within one.
_WHOLE = "="
# A shorter part number is shared by many products, and a longer brand is a sentence.
_SHORTEST_MPN = 4
_LONGEST_BRAND = 6
_ELLIPSES = ("...", ". .", "…")
# Larger batches are slower, as their Python objects outgrow the processor's cache.
_BATCH_NODES = 2_500
_SCHEMA = (
    "node long, shard long, scope long, vendor string, shop long, prior_cluster long, "
    "prior_cluster_size long, shop_size long, copy int, is_pinned boolean, gtin_key long, "
    "price double, currency string, brand string, mpn string, facts string, texts string, "
    "is_cut boolean, vendors binary, term_records binary, lookups binary, spellings binary, "
    "trigrams binary, search_terms binary"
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
        cls, title: str, terms: list[Term], traits: Iterable[str], ignore: Collection[str]
    ) -> Self:
        """From the raw title, its terms, and the values of the TRAITS in order."""
        brand, mpn, *stated = traits
        facts = facts_of(title, terms, brand, *stated)
        heeded = [fact for fact in facts if not is_ignored(fact, ignore)]
        return cls(spellings_of(terms), _brand_terms(brand), _plain_mpn(mpn) if mpn else "", heeded)

    def search_terms(self) -> dict[str, SearchTerm]:
        """The texts by which the offer is indexed and weighed."""
        totals = [
            value + dimension.removeprefix("total ")
            for _, dimension, value in self.facts
            if dimension.startswith("total ")
        ]
        return search_terms(self.title, self.brand, self.mpn, totals)


@lru_cache(50_000)
def _brand_terms(brand: str) -> list[Term]:
    return terms_of(brand)[:_LONGEST_BRAND]


def _plain_mpn(mpn: str) -> str:
    """Empty for a part number that is too short or plain to name one product."""
    plain = "".join(term.written or term.text for term in terms_of(mpn)).replace(".", "")
    is_telling = len(plain) >= _SHORTEST_MPN and len(set(plain)) > 1 and not plain.isalpha()
    return plain if is_telling else ""


def describe(nodes: DataFrame, ignore: Collection[str]) -> DataFrame:
    """Takes: what `build_nodes` gives. Gives: one row per node, as `describe_nodes` has them."""
    return map_rows(nodes, partial(describe_nodes, ignore=ignore), _SCHEMA, _BATCH_NODES)


def search_keys_of_offers(ignore: Collection[str]) -> Column:
    """The `search_keys` that `describe` would give, from a raw `title` and the TRAITS."""

    @pandas_udf("array<long>")  # type: ignore[call-overload, untyped-decorator]
    def of_offers(*columns: pd.Series) -> pd.Series:
        offers = (
            Description.of(title, heeded_terms(title, ignore), traits, ignore)
            for title, *traits in zip(*columns, strict=True)
        )
        return hashed(offer.search_terms() for offer in offers).as_series()

    traits = (F.lit("") if name in ignore else F.col(name) for name in TRAITS)
    column: Column = of_offers("title", *traits)
    return column


def describe_nodes(nodes: pd.DataFrame, ignore: Collection[str] = ()) -> pd.DataFrame:
    """Replace each node's `title`, `terms` and TRAITS by what the later stages read.

    - Text: `texts` and `brand` as terms with spaces between, `mpn`, and `facts` one to a line.
    - Cells of records: `vendors`, `term_records`, `lookups`, `spellings`, `trigrams` and
      `search_terms`.
    - `is_cut`, which says that the title ends in an ellipsis.
    """
    rows = zip(*(nodes[name].tolist() for name in ("title", "terms", *TRAITS)), strict=True)
    offers = [Description.of(title, decode(terms), rest, ignore) for title, terms, *rest in rows]
    titles = [offer.title for offer in offers]
    trigrams = distinct_trigrams(
        [title.squashed for title in titles], [title.character_slots for title in titles]
    )
    spellings = hashed(map(_spellings, offers))
    return nodes.assign(
        brand=[" ".join(term.text for term in offer.brand) for offer in offers],
        mpn=[offer.mpn for offer in offers],
        facts=["\n".join(map("\t".join, offer.facts)) for offer in offers],
        texts=[" ".join(term.text for term in title.terms) for title in titles],
        is_cut=[title.rstrip().endswith(_ELLIPSES) for title in nodes["title"]],
        vendors=pack_ids(nodes["vendors"]),
        term_records=term_records(titles, trigrams).pack(),
        lookups=_lookup_records(titles).pack(),
        spellings=spellings.with_values(spellings.values.astype(SPELLING)).pack(),
        trigrams=trigrams.pack(),
        search_terms=_search_term_records(offers).pack(),
    )[_COLUMNS]


def _search_term_records(offers: Sequence[Description]) -> Ragged:
    terms = [offer.search_terms() for offer in offers]
    keys = hashed(terms)
    all_terms = chain.from_iterable(by_text.values() for by_text in terms)
    slots, kinds = np.fromiter(chain.from_iterable(all_terms), np.int8).reshape(-1, 2).T
    brands = hashed([term.text for term in offer.brand] for offer in offers)
    in_brand = is_among(mix(keys.values, keys.rows), mix(brands.values, brands.rows))
    found = records(SEARCH_TERM, search_key=keys.values, slot=slots, kind=kinds, in_brand=in_brand)
    return keys.with_values(found)


def _lookup_records(titles: Sequence[Spellings]) -> Ragged:
    lookups = [_lookups(title) for title in titles]
    texts = hashed(lookups)
    slots = Ragged.of_lists(chain.from_iterable(by_text.values() for by_text in lookups), np.int64)
    return texts.with_values(records(LOOKUP, text=texts.values, slots=flags_of_lists(slots)))


def _lookups(title: Spellings) -> dict[str, list[int]]:
    """The texts to look for in another offer, each with the slots of the terms that it stands for.

    A term is found if it, its written form or its meaning is anywhere in the other offer. Joined
    terms are found only if the other offer has them as one whole term.
    """
    lookups = {_WHOLE + text: slots for text, slots in title.joins.items()}
    for slot, term in enumerate(title.terms):
        lookups.setdefault(term.text, []).append(slot)
        other_form = term.written
        if not other_form and term.kind == Kind.WORD:
            other_form = meaning_of(term.text)
        if other_form:
            lookups.setdefault(other_form, []).append(slot)
    return lookups


def _spellings(offer: Description) -> set[str]:
    """All that another offer's lookups may find here. A column may hold what a title does."""
    whole = {term.written or term.text for term in (*offer.title.terms, *offer.brand)}
    whole |= {offer.mpn, "".join(term.text for term in offer.brand)}
    meanings = {meaning_of(term.text) for term in offer.title.terms if term.kind == Kind.WORD}
    return offer.title.spans | whole | meanings | {_WHOLE + text for text in whole}
