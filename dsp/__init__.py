"""From samples to spectra: `Periodogram` at one rate, and `Stitcher` over every decade.

`find_hum` finds the mains in a record.
"""

from ._aliases import ALIAS_SHARE, BUDGETED_ALIAS_SHARE, TOP_OF_BAND
from ._hum import Hum, find_hum
from ._periodogram import Numbers, Periodogram
from ._stitched import OVERLAP, Stitcher, spliced_bins
from ._trace import TraceSpectrum, averager, trace_spectrum
from ._window import averaging_statistics, smear, window_taps

__all__: list[str] = []
