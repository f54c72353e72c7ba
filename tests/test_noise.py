"""What scripts and servers print around a feed, or in its place. No JVM."""

import gzip
import json

import pytest

from tests.test_formats import offers, parse
from tests.test_xml_mending import FATAL, NOTICE, WARNING, feed, item
from upm_spark.feeds.formats import noise

TWO = [("1", "Pan"), ("2", "Pot")]
OBJECTS = [{"id": number, "title": title} for number, title in TWO]
FEEDS = {
    "csv": "id,title\n1,Pan\n2,Pot\n",
    "json": json.dumps(OBJECTS),
    "json lines": "".join(json.dumps(each) + "\n" for each in OBJECTS),
    "xml": feed(item(1), item(2, "Pot")),
}
XDEBUG = (
    "<br />\n<font size='1'><table class='xdebug-error xe-notice'>\n<tr><th>Notice: Undefined index in a.php on line "
    "<i>3</i></th></tr>\n</table></font>\n"
)
AROUND = {
    "warnings": (WARNING * 3, WARNING),
    "plain notices": (NOTICE, NOTICE),
    "log lines": ("PHP Deprecated:  Use of a, b in /a.php on line 2\n", ""),
    "xdebug": (XDEBUG, XDEBUG),
    "mark after a warning": (WARNING + "\ufeff", ""),
    "comments": ("<!-- cached, today -->\n", "\n<!-- 0.2 s -->"),
    "remarks": ("# made by a script\n", "\n# end of file\n"),
    "script": ("", '<script src="a.js"></script>\n<div><a href="a">Free, fast</a></div>'),
    "fence": ("Here is the feed, as asked:\n\n```text\n", "\n```\nAnything else, today?"),
    "headers": ("HTTP/1.1 200 OK\r\nContent-Type: text/plain; charset=utf-8\r\n\r\n", ""),
}


@pytest.mark.parametrize("form", FEEDS)
@pytest.mark.parametrize("kind", AROUND)
def test_noise_around_a_feed_is_passed_over_with_a_warning(form, kind):
    before, after = AROUND[kind]
    rows, report = parse(gzip.compress((before + FEEDS[form] + after).encode()))
    assert [row[1:3] for row in rows] == TWO
    assert "passed over" in report.warnings[0]


@pytest.mark.parametrize("form", ["json", "xml"])
def test_any_words_may_precede_a_document(form):
    assert offers("Connected successfully" + FEEDS[form]) == TWO


def test_messages_between_rows_are_passed_over_wherever_a_chunk_ends(monkeypatch):
    monkeypatch.setattr(noise, "MB", 37)
    rows = "".join(f"{number},Pan\n{WARNING if number % 2 else NOTICE}" for number in range(40))
    assert offers(f"id,title\n{rows}40,Pan") == [(str(number), "Pan") for number in range(41)]


def test_warnings_may_fill_the_first_megabyte():
    assert offers(WARNING * 11_000 + FEEDS["xml"]) == TWO


def test_an_encoding_is_declared_after_a_warning():
    content = WARNING + feed(item(1, "Šķīvis")).replace("UTF-8", "windows-1257")
    assert offers(content.encode("cp1257")) == [("1", "Šķīvis")]


@pytest.mark.parametrize(
    "title", ["<b>Warning</b>: hot", "Pan <!-- a -->", "Pan # 1", "Notice: sold on line 2", "a ```"]
)
def test_a_title_that_looks_like_noise_stays(title):
    rows, report = parse(f"id,title\n1,{title}\n")
    assert (rows[0][2], report.warnings) == (title, [])


@pytest.mark.parametrize("form", FEEDS)
def test_a_fatal_error_means_a_cut_unless_the_document_has_ended(form):
    error = parse(FEEDS[form] + FATAL)[1].error
    assert ("truncated" in error and "Allowed memory" in error) == (form in ("csv", "json lines"))


ERRORS = {
    "502 Bad Gateway": "<html>\n<head><title>502 Bad Gateway</title></head><body><hr>nginx</body></html>",
    "Just a moment": "<!-- a --><!doctype html><meta charset=utf-8><title>Just a moment</title><script>a<b</script>",
    "Forbidden": "<h1>Forbidden</h1>\n<p>You have no access.</p>",
    "Allowed memory size": FATAL,
    "Undefined index": NOTICE,
    "AccessDenied: Access Denied": '<?xml version="1.0"?><Error><Code>AccessDenied</Code>'
    "<Message>Access Denied</Message><RequestId>4A</RequestId></Error>",
    "Bad token": '<s:Envelope xmlns:s="a"><s:Body><s:Fault><faultcode>s:Client</faultcode>'
    "<faultstring>Bad token</faultstring></s:Fault></s:Body></s:Envelope>",
    "Key is not active": "<prestashop><errors><error><code>21</code><message>Key is not active</message></error>"
    "</errors></prestashop>",
    "Try later": "<response><status>error</status><title>Try later</title></response>",
    "Quota used up": "<rss><error>Quota used up</error></rss>",
}


@pytest.mark.parametrize("words", ERRORS)
def test_an_error_is_refused_in_its_own_words(words):
    rows, report = parse(ERRORS[words])
    assert not rows
    assert words in report.error


def test_offers_may_come_with_a_report_of_errors():
    assert offers(f"<reply><errors><error>1 was left out</error></errors>{item(1)}</reply>") == [("1", "Pan")]
