"""Tells an API's error body from an offer, and finds the server's words in it."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from upm_spark.feeds.formats.json.names import (
    Item,
    is_amount,
    is_gtin,
    role_of,
    roles_in,
    title_key,
)
from upm_spark.feeds.formats.records import Unreadable
from upm_spark.feeds.formats.text import excerpt
from upm_spark.feeds.names import plain

_FAULTS = frozenset(
    "error errors errormessage errormessages errormsg errordescription errorcode errorresponse "
    "errorlist errcode errmsg err errno fault faultstring exception fehler".split()
)
_VERDICTS = frozenset("success succeeded issuccess ok status result ack".split())
_FAILED = frozenset("false error fail failed failure ko nok denied unauthorized forbidden".split())
_CODES = frozenset("status statuscode httpstatus httpcode responsecode code".split())
_MESSAGES = frozenset("message messages msg detail reason statusmessage statustext".split())
# What else an error body has.
_TRIMMINGS = frozenset(
    "type title name id instance details description data timestamp time path url uri method "
    "requestid traceid correlationid debugid trace stack documentationurl moreinfo links meta "
    "retryafter parameters extensions context source locations fields hint".split()
)
_VOCABULARY = _FAULTS | _VERDICTS | _CODES | _MESSAGES | _TRIMMINGS
_SIGNS = _FAULTS | _VERDICTS | _CODES | _MESSAGES
_NO_FAULT = frozenset(["", "0", "false", "none", "null", "ok", "success", "noerror"])
_HTTP_ERROR = re.compile(r"[45]\d\d")
# The type of problem+json, the name of an exception, or a code such as RATE_LIMITED.
_PROBLEM = re.compile(r"://|about:blank|Error\b|Exception\b|[A-Z]{3}_[A-Z]{3}|\b[45]\d\d$")
# Enough to tell the cause by, in a message of a few lines.
_MOST_TEXTS, _MOST_CHARACTERS = 6, 300
# No error has more.
_MOST_FIELDS = 50
# How deep an error's words, or an error within an envelope, are sought.
_DEEPEST = 4


def may_be_error(key: str) -> bool:
    """Whether an object with this key is worth a closer look."""
    return plain(key) in _SIGNS


def reports_failure(body: Item) -> bool:
    """Whether the object says outright that something failed, whatever else it holds."""
    return any(
        _is_fault(plain(key), value) or _is_verdict(plain(key), value)
        for key, value in body.items()
    )


def _is_fault(name: str, value: Any) -> bool:
    if name in _CODES:
        return name != "code" and isinstance(value, str) and bool(_HTTP_ERROR.fullmatch(value))
    if name not in _FAULTS:
        return False
    return value is True or any(plain(text) not in _NO_FAULT for text in _texts(value, 0))


def _is_verdict(name: str, value: Any) -> bool:
    return name in _VERDICTS and isinstance(value, str | bool) and plain(str(value)) in _FAILED


def is_error(body: Item, is_alone: bool, depth: int = 0) -> bool:
    """Whether an object that holds no list of offers is an error rather than an offer.

    Among offers it takes more to show that, as a scraper may note a fault beside a good title.
    """
    if len(body) > _MOST_FIELDS:
        return False
    roles = roles_in(body)
    has_sku = "sku" in roles and plain(roles["sku"]) != "code"
    if has_sku or "gtin" in roles or any(role_of(key) == "price" and body[key] for key in body):
        return False
    if any(_holds_offer(value) for key, value in body.items() if plain(key) not in _SIGNS):
        return False
    filled = {plain(key): value for key, value in body.items() if value not in (None, "", [], {})}
    others = {key: value for key, value in body.items() if plain(key) not in _VOCABULARY}
    has_message = not _MESSAGES.isdisjoint(filled)
    has_fault = any(_is_fault(name, value) for name, value in filled.items())
    has_failed = has_fault or reports_failure(body)
    if filled.keys() <= _VOCABULARY:
        if "title" in roles:
            label = f"{body.get('type')} {body[roles['title']]} {body.get('code')}"
            return has_fault or (has_message and (has_failed or bool(_PROBLEM.search(label))))
        if has_failed or (has_message and (is_alone or "id" not in filled)):
            return True
    elif has_failed and not any(is_amount(each) or is_gtin(each) for each in others.values()):
        is_titled = "title" in roles or title_key(others, {}) is not None
        has_status = any(name in _CODES and _is_fault(name, each) for name, each in filled.items())
        return not is_titled or has_status or (is_alone and (has_fault or has_message))
    inner = next(iter(body.values())) if len(body) == 1 and is_alone else None
    return isinstance(inner, dict) and depth < _DEEPEST and is_error(inner, True, depth + 1)


def _holds_offer(value: Any) -> bool:
    return isinstance(value, dict) and not {"title", "price"}.isdisjoint(roles_in(value))


def _texts(value: Any, depth: int) -> Iterator[str]:
    if isinstance(value, str) and value.strip():
        yield value.strip()[:_MOST_CHARACTERS]
    elif isinstance(value, dict | list) and depth < _DEEPEST:
        for member in value.values() if isinstance(value, dict) else value:
            yield from _texts(member, depth + 1)


def words_of(body: Item) -> str:
    """Quotes what the server said."""
    telling = _FAULTS | _MESSAGES | _CODES | {"title"}
    said = [value for key, value in body.items() if plain(key) in telling]
    texts = list(islice(_texts(said, 0), _MOST_TEXTS)) or [
        f"{key}: {str(value).lower() if isinstance(value, bool) else text}"
        for key, value in islice(body.items(), _MOST_TEXTS)
        for text in ["; ".join(islice(_texts(value, 0), _MOST_TEXTS))]
        if text or isinstance(value, bool)
    ]
    return excerpt("; ".join(dict.fromkeys(texts)), _MOST_CHARACTERS)


def refusal(words: str, is_among_pages: bool = False) -> Unreadable:
    """The error for a file that is, or has in place of a page, a server's error."""
    what = "one of its pages is a server's error" if is_among_pages else "it is a server's error"
    return Unreadable(f"{what}, not a feed: {words}. Fetch it again.")
