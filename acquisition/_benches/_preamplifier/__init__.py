"""The current preamplifier's bench. Enter at `_bench`.

`_calibration` measures each range, `_bias` sets the device, `_ranges` chooses a range for it, and
`_readout` takes the spectrum.
"""
