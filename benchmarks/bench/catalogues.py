"""The labelled catalogues that the bench scores, all made from the public sets."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from benchmarks.bench.codes import with_codes
from benchmarks.support import SETS, load

MIXED, TWINS, TWINS_MIXED = "mixed", "twins", "twins-in-abt_buy"
# The endings of a set's other forms: from titles alone, and with the vendor rule off.
TITLES, UNBOUND = "-titles", "-unbound"
# Stands between a set's name and one of the SCHEMES by which its offers get codes.
CODES = "-codes-"
# Only two sets lack the vendor rule, and they are extremes. These show the model what is usual
# without it.
_ALSO_UNBOUND = ("pricerunner", "abt_buy", "drinks_cleaning_pl", "grocery_ar")
_TITLE_COLUMNS = ["id", "title", "vendor", "cluster"]


@dataclass(frozen=True)
class Catalogue:
    # `cluster` is the truth, and `set` names the public set that each offer comes from.
    offers: pd.DataFrame
    options: dict[str, Any] = field(default_factory=dict)


def names_of_sets() -> list[str]:
    """Each set as it is, and from titles alone where it has more."""
    return [*SETS, *(name + TITLES for name in SETS if "price" in load(name))]


def names_for_training() -> list[str]:
    return [*names_of_sets(), *(name + UNBOUND for name in _ALSO_UNBOUND)]


def names_with_codes() -> list[str]:
    """Codes in two shops need a third, and only PriceRunner has departments."""
    schemes = {scheme: list(SETS) for scheme in ("30%", "3%", "wrong", "few")}
    schemes["shops"] = [
        name
        for name in SETS
        if "vendor" in (offers := load(name)) and offers["vendor"].nunique() > 2
    ]
    schemes |= {"half": schemes["shops"], "department": ["pricerunner"], "all": ["grocery_ar"]}
    return [name + CODES + scheme for scheme, names in schemes.items() for name in names]


def catalogue(name: str) -> Catalogue:
    if name == MIXED:
        return _mixed()
    if name == TWINS:
        return Catalogue(twins(("a", "b")))
    if name == TWINS_MIXED:
        return Catalogue(
            pd.concat(
                [catalogue("abt_buy").offers, twins(("abt", "buy"))], ignore_index=True
            ).fillna("")
        )
    if CODES in name:
        source, scheme = name.split(CODES)
        offers = with_codes(load(source), scheme).drop(columns="category", errors="ignore")
        return Catalogue(offers.assign(set=source), SETS[source])
    if name.endswith(UNBOUND):
        return Catalogue(catalogue(name.removesuffix(UNBOUND)).offers, {"vendor_rule": False})
    source = name.removesuffix(TITLES)
    offers = load(source).drop(columns="category", errors="ignore")
    return Catalogue(
        (offers if name == source else offers.filter(_TITLE_COLUMNS)).assign(set=source),
        SETS[source],
    )


def _mixed() -> Catalogue:
    """Every set that has vendors, each with its own names for them and its own vendor rule."""
    parts, marketplaces = [], []
    for name, options in SETS.items():
        offers = catalogue(name).offers
        if "vendor" in offers:
            parts.append(
                offers.assign(
                    **{key: f"{name}/" + offers[key] for key in ("id", "vendor", "cluster")}
                )
            )
            marketplaces += (
                [] if options.get("vendor_rule", True) else sorted(set(parts[-1]["vendor"]))
            )
    return Catalogue(pd.concat(parts, ignore_index=True).fillna(""), {"marketplace": marketplaces})


def twins(vendors: tuple[str, str]) -> pd.DataFrame:
    """Two offers for each pair of `near_twins.csv`. Their ids end in the letter of their side."""
    rows = [
        (
            f"twin{number}{side}",
            pair[f"title_{side}"],
            vendor,
            f"twin{number}" + side * (pair["decision"] != "same"),
        )
        for number, pair in enumerate(load("near_twins").to_dict("records"))
        for side, vendor in zip("ab", vendors, strict=True)
    ]
    return pd.DataFrame(rows, columns=_TITLE_COLUMNS).assign(set=TWINS)


def twin_verdicts(offers: pd.DataFrame) -> tuple["pd.Series[bool]", "pd.Series[bool]"]:
    """For each different pair whether it is kept apart, and for each same pair whether it joins."""
    distinct = offers.groupby(offers["id"].str[:-1])[["cluster", "product_id"]].nunique()
    is_right, is_same = distinct["cluster"] == distinct["product_id"], distinct["cluster"] == 1
    return is_right[~is_same], is_right[is_same]
