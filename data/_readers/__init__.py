"""Outside files become records. Enter at `read_sweep`, `read_spectrum`, `read_gain` or
`read_manifest`; `read_contents` takes one row of a manifest.

`_formats` tells a file by its content, and that format's module turns it into `Table`s, which is
all that a new format has to do. `_selection` picks the part asked for. `_columns` finds each
column and reads it with `_headings`, `_units` and `_numbers`, which also serve the traces.
`_density` turns a spectrum's levels into a power density, with what its `_header` states.
"""

from ._delimited import split_line, text_rows
from ._gain import read_gain, read_gain_with_flags
from ._gain_text import parse_gain
from ._headings import Heading, parse_heading, plain_name
from ._manifest import read_manifest
from ._manifest_row import ManifestRow, cell_value, parse_choices
from ._measurement import Contents, read_contents, read_measurement
from ._numbers import FULL_WIDTH, OVERFLOW, Numeral, is_missing, likely_marks, numeral
from ._spectrum import read_spectrum
from ._sweep import read_sweep
from ._table import BLANKS, Row, Table, count_numbers, filled_width, find_tables
from ._text import CONTROL, decode_bytes, read_text, wide_encoding
from ._units import Unit, fold, parse_unit
