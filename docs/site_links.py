"""A hook for MkDocs. The site holds only docs/, so a link that leaves it becomes a path to read."""

import re
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
OUTSIDE_LINK = re.compile(r"(?<!!)\[(?P<text>[^\[\]]+)\]\(\.\./(?P<path>[^)#]+)[^)]*\)")


def on_page_markdown(markdown: str, **_: Any) -> str:
    return OUTSIDE_LINK.sub(_as_path, markdown)


def _as_path(link: re.Match[str]) -> str:
    text, path = link["text"], link["path"]
    if not (ROOT / path).exists():
        # The link stays, so that the strict build reports it.
        return link[0]
    if text.strip("`") == path:
        return f"`{path}` in the repository"
    return f"{text} (`{path}` in the repository)"
