"""The command line: it parses, calls the API and prints.

Write `fetnoise.NAME` where it is used: names load on first use, and `--help` must load none.
"""

from ._app import main

__all__: list[str] = []
