"""Which outside files an import takes, and what is known of each. Enter at `list_files`.

`_pattern` reads a file's name, with `_name_numbers` for the numbers in it, and `_kind` tells what
the file holds. `_common` adds the values that all files share. `_propose` finds patterns for the
files that none matched, and `_remarks` says what deserves a second look.
"""

from ._common import plain_blanks, with_one_spelling
from ._kind import gain_above_trace, holds_trace
from ._list import list_files
from ._listing import FileListing
