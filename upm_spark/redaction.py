"""Takes the passwords and signed queries out of paths, wherever those are stored or printed."""

import re

_SECRET_NAME = "(?i:sig|token|key|secret|pass|pwd|auth|credential|hash)"
# A query ends where a message or a JSON text would go on.
_REST = r"""(?:[^\s"'\\]|\\[^"])*+"""
# Python and Java both accept these. Of a match, only the first group is kept.
SECRETS = (
    # A password may hold a slash or an @, but is no port.
    r"""(://[^\s/:"\[]*+):(?!\d++(?:[/\s"']|$))[^@"\n]*+(?:@[^\s/@"]*+(?=@))*+(?=@)""",
    rf"""(https?://[^\s?"]++)\?{_REST}""",
    # wget leaves a query in its file's name.
    rf"""()\?(?=[^\s"']{{0,2000}}?{_SECRET_NAME}[\w.-]{{0,40}}=){_REST}""",
)


def without_secrets(text: str) -> str:
    """Returns a path, or a message or JSON text that holds some, with no password or signature."""
    for pattern in SECRETS:
        text = re.sub(pattern, r"\1", text)
    return text
