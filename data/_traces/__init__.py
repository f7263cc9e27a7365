"""Recorded traces, read as streams. Enter at `open_trace`.

`_open` tells a file by its content, and that format's module gives one `TraceChannel`, which is
all that a new format has to do. `_timing` and `_uneven` judge its times, `_rate` settles its
rate, and `_source` settles its unit and checks the samples as they pass.
"""

from ._open import open_trace
from ._source import TraceSource
