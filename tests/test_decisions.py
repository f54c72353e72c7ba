import random
from itertools import combinations

import pytest
from pyspark.sql import Row

from upm_spark.errors import InputError
from upm_spark.products.decided_offers import is_same_offer
from upm_spark.products.decisions import Decision, Rules
from upm_spark.products.rearrangement import Cluster, RuledOffer, rearrange


def decisions(text, origin="new"):
    verdicts = {"=": "same", "!": "different", "?": "withdrawn"}
    return [
        Decision(("v", a), ("v", b), verdicts[sign], f"{origin} {n}") for n, (a, sign, b) in enumerate(text.split(), 1)
    ]


def test_a_contradiction_through_a_chain_names_its_rows():
    with pytest.raises(InputError) as error:
        Rules(decisions("a=b", "old"), decisions("x=y b=c a!c"))
    assert all(part in str(error.value) for part in ("v:a and v:b are same (old 1)", "new 2", "new 3"))
    assert "new 1" not in str(error.value)


def test_a_file_that_says_both_is_refused():
    with pytest.raises(InputError, match=r"new 1.*new 2"):
        Rules([], decisions("a=b b!a"))


def test_a_newer_decision_replaces_or_withdraws_the_stored_one():
    rules = Rules(decisions("a=b c=d e!f", "old"), decisions("b!a d?c"))
    assert [(d.pair[0][1], d.verdict) for d in rules.decisions] == [("a", "different"), ("e", "different")]


@pytest.mark.parametrize(("vendors", "merged"), [({3}, {2: 1}), ({2}, {})])
def test_the_rest_of_a_cluster_follows_unless_the_vendor_rule_forbids(vendors, merged):
    offers = {("v", "a"): RuledOffer(1, 1, 0.9), ("v", "b"): RuledOffer(2, 1, 0.9)}
    result = rearrange(Rules([], decisions("a=b")), offers, {1: Cluster(3, {2}), 2: Cluster(2, vendors)})
    assert result == ({("v", "a"): 1}, merged)


@pytest.mark.parametrize("seed", range(50))
def test_every_decision_holds(seed):
    rng = random.Random(seed)
    truth = {name: rng.randrange(4) for name in "abcdefghij"}
    pairs = rng.sample(list(combinations(truth, 2)), 12)
    rules = Rules([], decisions(" ".join(a + "!="[truth[a] == truth[b]] + b for a, b in pairs)))
    offers = {key: RuledOffer(rng.randrange(3), rng.choice([None, *range(9)]), rng.random()) for key in rules.group}
    targets, _ = rearrange(rules, offers, {name: Cluster(5, set()) for name in range(3)})
    place = {key[1]: targets[group] for key, group in rules.group.items()}
    assert [place[a] == place[b] for a, b in pairs] == [truth[a] == truth[b] for a, b in pairs]


def test_the_limit_counts_stored_and_given_decisions_together(monkeypatch):
    monkeypatch.setattr("upm_spark.products.decisions.MOST_OVERRIDES", 2)
    first, second, third = (Decision(("a", key), ("b", key), "same", "") for key in "123")
    with pytest.raises(InputError, match="over 2 overrides"):
        Rules([first, second], [third])
    withdrawal = Decision(first.a, first.b, "withdrawn", "")
    assert Rules([first, second], [third, withdrawal]).decisions == [second, third]


@pytest.mark.parametrize("surest", "abc")
def test_offers_that_only_differ_from_a_third_stay_together(surest):
    """Whether they leave the product or the third does, as when it has stayed there before."""
    offers = {("v", name): RuledOffer(1, None, 0.5, earlier_peers=name == surest) for name in "abc"}
    targets, _ = rearrange(Rules([], decisions("a!c b!c")), offers, {1: Cluster(5, set())})
    assert targets["v", "a"] == targets["v", "b"] != targets["v", "c"]


def test_a_decision_whose_keys_have_changed_is_not_applied_to_them_again():
    given = decisions("a=b c=d e!f")
    moved = Rules(given, given).following({("v", "a"): None, ("v", "c"): ("v", "z")})
    again = Rules(moved.decisions, given, moved.lapsed)
    assert [a[1] + b[1] for a, b in (each.pair for each in again.decisions)] == ["dz", "ef"]
    assert again.ignored == given[:2]
    withdrawn = Rules(again.decisions, decisions("a?b"), again.lapsed)
    assert given[0] in Rules(withdrawn.decisions, given, withdrawn.lapsed).decisions


@pytest.mark.parametrize(
    ("title", "gtin", "expected"),
    [
        ("DORIK C4 Camera-Case, black - NEW", None, True),
        ("Dorik C4 camra case black", None, True),
        ("Dorik C4 Kameratasche schwarz", "1", True),
        ("Dorik air fryer black", None, False),
        ("Dorik C4 camera", None, False),
        ("Dorik C5 camera case black", None, False),
        ("Dorik C4 camera case white", "2", False),
    ],
)
def test_a_decision_outlasts_an_edit_but_not_another_offer(title, gtin, expected):
    assert is_same_offer(Row(title="Dorik C4 camera case black", gtin="1"), Row(title=title, gtin=gtin)) == expected
