"""Any text as a SPICE comment."""

import string
import textwrap
from urllib.parse import quote

# Backslashes at the end of a line would join the next one to it.
_KEPT = string.punctuation.replace("\\", "") + " "


def comment(text: str) -> str:
    """Whatever is not printable ASCII is percent-encoded, so nothing can leave the comment."""
    encoded = quote(text, safe=_KEPT, errors="replace")
    lines = textwrap.wrap(
        encoded, 100, initial_indent="* ", subsequent_indent="*   ", break_on_hyphens=False
    )
    return "\n".join(lines) + "\n"
