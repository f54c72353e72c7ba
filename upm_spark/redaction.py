"""Takes the passwords and signed queries out of paths, wherever those are stored or printed."""

import re

# The parameters that hold a secret, and those that S3, Google and Azure sign with.
_SIGNING = (
    r"(?i:[\w.-]{0,40}(?:sig|signature|token|key|keyid|secret|pass|password|passwd|pwd?|auth|hash"
    r"|jwt)|x-(?:amz|goog)-[\w-]++|expires|s[eprtv]|spr)"
)
# Python and Java both accept these. Of a match, only the first group is kept. A match ends where
# a message or a JSON text would go on.
SECRETS = (
    # A password may hold a slash or an @, but is no port.
    r"""(://[^\s/:"\[]*+):(?!\d++(?:[/\s"']|[:,.)]\s|$))[^@"\n]*+(?:@[^\s/@"]*+(?=@))*+(?=@)""",
    r"""(https?://)[^\s/@"]++@""",
    r"""(https?://[^\s?"]++)\?(?:[^\s"'\\]|\\[^"]|'(?=\w))*+""",
    # Awin has its key among the folders, and so has a mirror that wget makes of it.
    r"""()(?i:/api[-_]?key)/[\w-]{16,}+(?=/)""",
    # wget leaves a query in its file's name.
    rf"""()(?:[?&@]|%3F){_SIGNING}=(?:[^\s&"'\\]|\\[^"])*+""",
)


def without_secrets(text: str) -> str:
    """Returns a path, or a message or JSON text that holds some, with no password or signature."""
    for pattern in SECRETS:
        text = re.sub(pattern, r"\1", text)
    return text
