"""Settles which elements of a document are read as offers, or refuses it as no feed."""

from collections.abc import Iterable
from dataclasses import dataclass

from upm_spark.feeds.formats.records import Reading, Unreadable
from upm_spark.feeds.formats.xml.errors import ERROR, error_in
from upm_spark.feeds.formats.xml.kinds import Kind
from upm_spark.feeds.formats.xml.names import ITEM_OF_ROOT, is_never_offer, kind_of, mentions_price
from upm_spark.feeds.formats.xml.outline import Outline
from upm_spark.feeds.formats.xml.tree import Ancestors, Tree
from upm_spark.wording import listed

# A heading may list some priced things, such as ways of delivery, but fewer than this.
_MANY = 30
_CHUNKS_BETWEEN_LOOKS = 4


@dataclass(frozen=True)
class Choice:
    """Tells a document's items from its other elements."""

    root: str
    tags: tuple[str, ...]
    # Empty where any child of `parent` is an item.
    names: frozenset[str]
    # Elements of the same name within these are something else, as in <categories><item>.
    other_parents: frozenset[str] = frozenset()
    warnings: tuple[str, ...] = ()
    # Where it is fixed, the name of the items' parent.
    parent: str = ""
    root_is_item: bool = True
    # Elements within an item that have all of its prices and GTINs, and names of their own.
    variants: frozenset[str] = frozenset()

    def is_item(self, tag: str, ancestors: Ancestors) -> bool:
        """Whether such an element is one offer, or one product with its variants."""
        if self.names and kind_of(tag) not in self.names:
            return False
        if not ancestors:
            return self.root_is_item
        parent = kind_of(ancestors[-1].tag)
        return parent == self.parent if self.parent else parent not in self.other_parents


def choose_items(tree: Tree, chunks: Iterable[str], reading: Reading) -> Choice:
    """Reads as far as it takes to see offers, which may follow a long list of categories."""
    outline = Outline(reading)
    wanted = [kind_of(name) for name in reading.item_element.strip("<>/ ").split("/") if name]
    error = ""
    best = None
    for step, has_ended in enumerate(tree.grow(chunks)):
        if not has_ended:
            outline.add(tree.document)
        if not step:
            error = error_in(tree.document)
        if has_ended or step % _CHUNKS_BETWEEN_LOOKS == 0:
            best = _named(outline, wanted) if wanted else outline.likeliest()
            if best and (wanted or _is_certain(best, outline)):
                break
        tree.prune()
    if error and not (best and _is_offers_beside_error(best)):
        raise Unreadable(
            f"it is a server's error message, not a feed: {error}. Fetch it again, and check the "
            "address and the credentials."
        )
    if wanted and not best:
        tags = list(dict.fromkeys(kind.tag for kind in outline.kinds))
        raise Unreadable(
            f"it has no element {reading.item_element!r}. Those with fields are {listed(tags)}. "
            "Correct item_element."
        )
    standard = ITEM_OF_ROOT.get(outline.root, ())
    if not best or (standard and not wanted and not _is_offers_under_known_root(best, outline)):
        name = (*standard, "item")[0]
        others = {kind.parent.name for kind in outline.kinds if kind.parent and kind.is_excluded}
        return Choice(outline.root, (name,), frozenset([name]), frozenset(others))
    if best.parent and not wanted and _is_named_by_id(best):
        any_child = (f"{best.parent.tag}/*",)
        return Choice(
            outline.root, any_child, frozenset(), parent=best.parent.name, root_is_item=False
        )
    return _choice(best, outline, wanted)


def _named(outline: Outline, wanted: list[str]) -> Kind | None:
    for kind in outline.kinds:
        parent = kind.parent.name if kind.parent else ""
        if kind.name == wanted[-1] and wanted[-2:-1] in ([], [parent]):
            return kind
    return None


def _is_named_by_id(kind: Kind) -> bool:
    """Whether each offer has a name of its own, as PHP makes of an array's keys."""
    if kind.is_repeated or not kind.parent:
        return False
    siblings = kind.parent.children.values()
    alike = sum(
        2 * len(each.fields.keys() & kind.fields.keys()) > len(kind.fields) for each in siblings
    )
    return alike > 2 and 2 * alike > len(siblings) and len(kind.fields) > 1


def _is_certain(kind: Kind, outline: Outline) -> bool:
    if kind is outline.standard() or (kind.sells and _is_named_by_id(kind)):
        return True
    has_title = bool(kind.title()[0])
    is_called_so = kind.is_usual and kind.name not in ("item", "entry") and has_title
    return kind.count >= _MANY and kind.is_repeated and (is_called_so or kind.sells)


def _is_offers_under_known_root(kind: Kind, outline: Outline) -> bool:
    """An empty feed has only its heading. But any shop may call its root <feed>."""
    if kind is outline.standard() or kind.is_usual or kind.sells:
        return kind.name != "channel" and kind.name != "shop"
    return outline.root == "feed" and bool(kind.title()[0])


def _is_offers_beside_error(kind: Kind) -> bool:
    is_in_error = any(ERROR.fullmatch(each.name) for each in (kind, *kind.ancestors()))
    is_like_offers = kind.is_usual or kind.is_repeated or kind.sells
    return not is_in_error and is_like_offers


def _choice(best: Kind, outline: Outline, wanted: list[str]) -> Choice:
    chosen = [best]
    left_out: list[Kind] = []
    for kind in () if wanted else outline.kinds:
        is_related = best in kind.ancestors() or kind in best.ancestors()
        is_offer = kind.title()[0] and kind.sells and not kind.is_excluded
        if kind.name == best.name or is_related or not is_offer:
            continue
        # A list may hold <book> and <dvd> side by side.
        if (
            kind.parent is best.parent
            and not best.is_usual
            and (kind.is_repeated or best.is_repeated)
        ):
            chosen.append(kind)
        elif kind.is_repeated and not {*chosen, *left_out}.intersection(kind.ancestors()):
            left_out.append(kind)
    others = {
        kind.parent.name
        for kind in outline.kinds
        if kind.name == best.name and kind.parent and kind.parent is not best.parent
        if best not in kind.ancestors() and _is_other(kind, best)
    }
    warnings = tuple(
        f"its <{best.tag}> elements are read as offers, and its <{kind.tag}> elements are not. "
        "To read those instead, set item_element."
        for kind in left_out[:1]
    )
    return Choice(
        root=outline.root,
        tags=tuple(kind.tag for kind in chosen),
        names=frozenset(kind.name for kind in chosen),
        other_parents=frozenset(others - {best.parent.name if best.parent else ""}),
        warnings=warnings,
        parent=wanted[-2] if wanted[1:] else "",
        root_is_item=best is outline.kinds[0],
        variants=frozenset(kind.name for kind in outline.kinds if _sells_for(kind, best)),
    )


def _sells_for(kind: Kind, item: Kind) -> bool:
    is_like_offer = kind.is_repeated and kind.sells and kind.title()[0] and not kind.is_excluded
    has_own_sales = any("." not in name for _, name in item.sales)
    # An amount alone may be a weight or a file's size.
    is_stated = any(evidence == "code" or mentions_price(name) for evidence, name in kind.sales)
    return bool(is_like_offer) and is_stated and item in kind.ancestors() and not has_own_sales


def _is_other(kind: Kind, best: Kind) -> bool:
    """Whether elements that share the offers' name are something else, such as menu entries."""
    shared = len(kind.fields.keys() & best.fields.keys())
    is_unlike = bool(best.selling) and not kind.selling and 2 * shared <= len(best.fields)
    is_under_other = any(is_never_offer(each.name) for each in kind.ancestors())
    is_heading = is_under_other and bool(best.selling) and not kind.selling
    return (
        kind.is_excluded
        or kind in best.ancestors()
        or is_heading
        or (is_unlike and not kind.is_repeated)
    )
