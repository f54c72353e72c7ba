"""Finds the error in an XML reply, such as S3's or a SOAP fault."""

import re
from xml.etree.ElementTree import Element

from upm_spark.feeds.formats.text import excerpt
from upm_spark.feeds.formats.xml.names import kind_of

ERROR = re.compile(r"(?:\w*_)?(?:errors?|fault|exception)(?:_?(?:response|message|msg|report))?")
_FAILED = re.compile("error|fail(?:ed|ure)?|denied|unauthorized|forbidden", re.IGNORECASE)
_MESSAGE = re.compile("message|msg|faultstring|reason|text|descr|detail|title")
_NO_ERROR = frozenset(("", "0", "false", "no", "none", "null", "ok"))
# A reply that lists more is no mere error.
_SHORT_LIST = 20


def error_in(document: Element) -> str:
    """Returns the words of an error that stands at the top of the document, or ""."""
    level = list(document)
    # SOAP has Envelope, Body and Fault.
    for _ in range(3):
        for element in level:
            name, text = kind_of(element.tag), (element.text or "").strip()
            status = text if name in ("status", "ack", "result") else element.get("status", "")
            if _FAILED.fullmatch(status):
                return _words_of(document)
            if ERROR.fullmatch(name) and (
                len(element) or element.keys() or text.lower() not in _NO_ERROR
            ):
                return _words_of(element)
        level = [child for element in level if len(element) < _SHORT_LIST for child in element]
    return ""


def _words_of(error: Element) -> str:
    texts = [
        (name, text.strip())
        for element in error.iter()
        for name, text in [(kind_of(element.tag), element.text or ""), *element.items()]
        if text.strip() and not name.startswith("xml")
    ]
    codes = [text for name, text in texts if name.endswith("code")]
    messages = [text for name, text in texts if _MESSAGE.search(name)]
    return excerpt(": ".join(codes[:1] + messages[:1] if messages else [text for _, text in texts]))
