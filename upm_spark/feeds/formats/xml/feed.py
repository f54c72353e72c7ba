"""Reads the offers of an XML feed as a stream. Only a file that needs it is mended first."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import TextIO
from xml.etree.ElementTree import Element

from upm_spark.feeds.formats.error_pages import refuse_web_page
from upm_spark.feeds.formats.records import (
    Malformed,
    Reading,
    Records,
    Unreadable,
    refuse_if_too_many_fields,
)
from upm_spark.feeds.formats.xml.choice import Choice, choose_items
from upm_spark.feeds.formats.xml.fields import Flattener
from upm_spark.feeds.formats.xml.mender import DAMAGED, Mender
from upm_spark.feeds.formats.xml.names import PLAIN_NAMES, USUAL_ITEMS, kind_of
from upm_spark.feeds.formats.xml.nesting import Nesting
from upm_spark.feeds.formats.xml.parser import IllFormed, Oversized, local_name
from upm_spark.feeds.formats.xml.tree import Item, Tree, tag_chunks, with_closed_cdata
from upm_spark.feeds.formats.xml.variants import Offers

_XML_START = re.compile(r"<[?!\w]")
# So many items show where a file has variants, unless they are huge.
_SAMPLE_ITEMS = 100
_SAMPLE_CHARACTERS = 2**20


def is_xml(_path: str, head: str) -> bool:
    """Whether the text opens with a tag, a declaration or a comment."""
    return bool(_XML_START.match(head))


def read_xml(text: TextIO, reading: Reading) -> Records:
    """Yields a record for each offer, and notes the root element in `reading`."""
    refuse_web_page(next(tag_chunks(text), ""))
    choice, needs_mending = _choose(text, reading)
    reading.root_element = choice.root
    reading.format = f"XML, one offer per {' or '.join(f'<{tag}>' for tag in choice.tags)}"
    reading.warnings += choice.warnings
    items = _items(text, choice, needs_mending, reading)
    sample = _sample(items)
    if not sample:
        return
    first, ancestors = sample[0]
    overriding = _google_tags([*ancestors, first])
    nesting = Nesting(Flattener(PLAIN_NAMES.get(choice.root, {}), overriding), choice.variants)
    offers = Offers(nesting, [item for item, _ in sample])
    for item, ancestors in chain(sample, items):
        if item.get(DAMAGED) is not None:
            yield Malformed(" ".join(" ".join(item.itertext()).split()))
            continue
        if ancestors and ancestors[-1].tag == "merchant" and item.tag == "prod":
            # Awin groups its offers by shop.
            item.set("merchant name", ancestors[-1].get("name", ""))
        yield from offers.of(item)


def _choose(text: TextIO, reading: Reading) -> tuple[Choice, bool]:
    """Returns the choice of items, and whether the text had to be mended to make it."""
    try:
        return choose_items(
            Tree(is_mended=False), with_closed_cdata(tag_chunks(text)), reading
        ), False
    except (IllFormed, Oversized):
        mender = Mender(tag_chunks(text), lambda tag: kind_of(tag) in USUAL_ITEMS)
        return choose_items(Tree(is_mended=True), mender.chunks(), reading), True


def _items(text: TextIO, choice: Choice, needs_mending: bool, reading: Reading) -> Iterator[Item]:
    """At the first fault it starts again with the mended text, and goes on where it was."""
    done = 0
    if not needs_mending:
        try:
            for item in _items_of(with_closed_cdata(tag_chunks(text)), choice, is_mended=False):
                done += 1
                yield item
            return
        except (IllFormed, Oversized):  # a tag that is left open makes an item deep or long
            pass
    mender = Mender(tag_chunks(text), lambda tag: kind_of(tag) in choice.names)
    try:
        yield from islice(_items_of(mender.chunks(), choice, is_mended=True), done, None)
    except IllFormed as error:
        raise Unreadable("it is not well-formed XML. Have the shop correct it.") from error
    reading.warnings += mender.warnings()


def _items_of(chunks: Iterable[str], choice: Choice, is_mended: bool) -> Iterator[Item]:
    tree = Tree(is_mended)
    for has_ended in tree.grow(chunks):
        yield from tree.take(choice.is_item, has_ended)


def _sample(items: Iterator[Item]) -> list[Item]:
    sample = []
    size = 0
    for item in items:
        refuse_if_too_many_fields(len({element.tag for element in item[0].iter()}))
        sample.append(item)
        size += sum(len(element.text or "") + len(element.tag) for element in item[0].iter())
        if len(sample) == _SAMPLE_ITEMS or size > _SAMPLE_CHARACTERS:
            break
    return sample


def _google_tags(elements: list[Element]) -> frozenset[str]:
    """Google's g:id beats Atom's own id, under whatever prefix."""
    declared = (item for element in elements for item in element.items())
    prefixes = ["g", *(local_name(name) for name, uri in declared if "base.google.com/ns" in uri)]
    return frozenset(f"{prefix}:{name}" for prefix in prefixes for name in ("id", "title"))
