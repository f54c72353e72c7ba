"""What `explain` says for given evidence, and the text helpers of the review commands."""

import csv
from dataclasses import replace

import pytest

from upm_spark.cli import main
from upm_spark.config import MatchConfig
from upm_spark.errors import OutputError
from upm_spark.products.decisions import Decision, Rules
from upm_spark.review.evidence import Comparison, Evidence, Offer
from upm_spark.review.export import write_csv
from upm_spark.review.files import replacing
from upm_spark.review.highlight import differing_words
from upm_spark.review.reasons import reasons

A, B, C = (Offer(vendor, "1", f"Acme X1 {vendor * 3}", "p1", node=node) for node, vendor in enumerate("abc"))
APART = replace(B, product_id="p2")
CODE = {"gtin": "04006381333931", "gtin_trusted": True}


@pytest.mark.parametrize(
    ("offers", "scored", "expected"),
    [
        ([A, B], [(0, 1, 0.8, None)], "probability of 0.80. The threshold is 0.2."),
        ([A, replace(B, node=0)], [], "titles are equal"),
        ([A, B, C], [(0, 2, 0.9, None), (1, 2, 0.7, None)], "through other offers: a:1 → c:1 (0.90) → b:1 (0.70)"),
        ([replace(A, **CODE), replace(B, **CODE)], [], "share the GTIN 04006381333931."),
        ([A, APART], [(1, 0, 0, "size")], "contradict each other on a size"),
        ([A, APART], [(1, 0, 0, "brand")], "They contradict each other on the brand."),
        ([A, B], [(0, 1, 0.8, None, ["x", "y"], ["z"])], "For: x; y.\nAgainst: z."),
        ([replace(A, colour="red"), replace(APART, colour="blue")], [], "give the colour as 'red' and 'blue'"),
        ([A, APART], [], "did not score this pair"),
        ([A, replace(APART, vendor="a", offer_id="2")], [], "Both come from a, and the vendor rule"),
        ([A, APART, replace(C, vendor="b", offer_id="2")], [(0, 1, 0.9, None)], "both have an offer from b."),
        ([A, APART, C], [(0, 1, 0.15, None), (2, 1, 0.01, None)], "mean probability of 0.08"),
        ([A, replace(APART, within="tv")], [], "never compared"),
        ([A, replace(APART, is_held=True)], [(0, 1, 0.4, None)], "kept to its earlier products here"),
    ],
)
def test_the_reason_follows_the_evidence(offers, scored, expected):
    evidence = Evidence(MatchConfig(), Rules([], []), offers, [Comparison(*each) for each in scored])
    assert expected in "\n".join(reasons(*offers[:2], evidence))


def test_different_gtins_are_no_reason_where_variants_are_ignored():
    offers = [replace(A, **CODE), replace(B, **CODE | {"gtin": "05901234123457"})]
    evidence = Evidence(MatchConfig(ignore="size"), Rules([], []), offers, [])
    assert "05901234123457, which does not count under --ignore size." in "\n".join(reasons(*offers, evidence))


@pytest.mark.parametrize(
    ("stated", "shown"),
    [
        ({"price": 1299.5, "currency": "EUR", "brand": "Acme"}, "  [1,299.50 EUR · Acme]"),
        ({"price": 0.125, "currency": "", "brand": ""}, "  [0.125]"),
        ({"currency": "EUR"}, ""),
    ],
)
def test_an_offer_is_shown_with_its_price_and_brand(stated, shown):
    assert replace(A, **stated).described == A.title + shown


def test_an_override_through_a_chain_comes_first():
    rules = Rules([Decision(A.key, C.key, "same", ""), Decision(B.key, C.key, "different", "")], [])
    first = reasons(A, APART, Evidence(MatchConfig(), rules, [A, APART, C], []))[0]
    assert first.startswith("An override says that they are different")


@pytest.mark.parametrize(
    ("titles", "marked"),
    [
        (["Acme X-100F 32 GB black", "ACME X100F 32GB silver"], [["black"], ["silver"]]),
        (["<b>Acme</b> X1", "<b>Acme</b> X2"], [["X1"], ["X2"]]),
        (["Alone"], [[]]),
    ],
)
def test_differing_words_are_marked(titles, marked):
    pieces = differing_words(titles)
    assert ["".join(each) for each in pieces] == titles
    assert [each[1::2] for each in pieces] == marked


def test_no_cell_of_a_csv_is_a_formula(tmp_path):
    risky = ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t1", "\r1", "＝1", "'=1"]
    write_csv([risky, ["007", 'a "b",\nc', "Ω", None, 0.5, True]], ["header"], tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_bytes().startswith(b"\xef\xbb\xbfheader\r\n")
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file))
    assert rows[1:] == [["'" + text for text in risky], ["007", 'a "b",\nc', "Ω", "", "0.5", "true"]]


def test_a_failed_write_leaves_the_earlier_file(tmp_path):
    (target := tmp_path / "out.csv").write_text("earlier")
    with pytest.raises(OutputError, match="disk is full"), replacing(str(target)) as path:
        path.write_text("half")
        raise OSError("The disk is full")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_an_export_needs_a_known_ending(capsys):
    with pytest.raises(SystemExit):
        main(["export", "--output=out", "--to=matches.xlsx"])
    assert "must end in .csv or .parquet" in capsys.readouterr().err
