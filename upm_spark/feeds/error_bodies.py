"""Recognises a server's error that was saved in place of a feed, in any format."""

import re
from collections.abc import Sequence
from http import HTTPStatus

from upm_spark.feeds.content.hints import words_of
from upm_spark.feeds.formats.records import Record, Unreadable

# An error comes alone, or with a few others.
_MOST_RECORDS = 5
_ERROR_WORDS = frozenset("error errors err exception fault faultstring fehler ошибка".split())
_MESSAGE_WORDS = frozenset("message messages msg detail reason".split())
# A record that has a field of none of these words alone says something about a product.
_ENVELOPE_WORDS = (
    _ERROR_WORDS
    | _MESSAGE_WORDS
    | frozenset(
        "title name type code status http id request trace correlation instance details info text "
        "description time timestamp date path url uri documentation help more host retry after "
        "success ok result response data meta class faultcode source pointer limit seconds in "
        "body content hint link".split()
    )
)
_FAILED = re.compile(r"(?i)[45]\d\d\b.*|error|fail(ed|ure)?")
_NO_ERROR = re.compile(r"(?i)|0|false|no|none|null|ok")
# "Gone" and "Conflict" could as well be books.
_PHRASES = [status.phrase for status in HTTPStatus if status >= 400 and " " in status.phrase]
_SERVERS_WORDS = re.compile(
    rf"(?i)(?:(?:error:? )?[45]\d\d\W* )?(?:{'|'.join(_PHRASES)}|unauthorized|access denied"
    r"|rate limit exceeded|error|\w+(?-i:Error|Exception))\.?|[45]\d\d\W* forbidden"
)
_EXCUSE = re.compile(
    r"(?i)temporarily unavailable|try again later|(?:^|under |down for )maintenance\W*$"
    r"|rate.limit|quota exceeded|invalid (?:api.)?(?:key|token)"
)
_LONGEST_QUOTE = 200


def refuse_error_body(records: Sequence[Record]) -> None:
    """Raises Unreadable if these, a file's first records, are an error and no offers."""
    if 0 < len(records) <= _MOST_RECORDS and all(map(_is_error, records)):
        said = ": ".join(dict.fromkeys(filter(None, records[0].values())))[:_LONGEST_QUOTE]
        raise Unreadable(f"it is a server's error, not a feed. It says {said!r}. Fetch it again.")


def _is_error(record: Record) -> bool:
    fields = [(set(words_of(name)), value.strip()) for name, value in record.items() if value]
    if not all(words and words <= _ENVELOPE_WORDS for words, _ in fields):
        return False
    has_title = any(words & {"title", "name"} for words, _ in fields)
    return any(
        (words & _ERROR_WORDS and not _NO_ERROR.fullmatch(value))
        or ("status" in words and _FAILED.fullmatch(value))
        or (words & {"success", "ok"} and value.lower() == "false")
        or (words & _MESSAGE_WORDS and not has_title)
        or _SERVERS_WORDS.fullmatch(value[:_LONGEST_QUOTE])
        or _EXCUSE.search(value[:_LONGEST_QUOTE])
        for words, value in fields
    )
