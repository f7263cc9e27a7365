"""A user's model library, or kit: enter by `read_kit`, and leave by `write_library`.

`_statements` splits a file, `_guard` refuses what would run commands, and `_files` follows includes
and sections. `_scopes` sorts the statements into subcircuits, `_expressions` works out parameters,
`_bins` reads BSIM cards and `_devices` finds the transistors. `_rewrite` changes the noise.
"""

from ._bins import Bin
from ._kit import Kit, read_kit
from ._rewrite import Corner, Noise, corner_line, scratch_text
from ._transistor import Transistor
from ._write import include_line, refuse_own_file, write_library
