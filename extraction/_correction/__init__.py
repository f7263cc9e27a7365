"""From an amplifier's output back to the device. Enter at `_correct`.

`_choice` says which calibration applies, and `_stated_gain` weighs it against a file's header.
`_gain` and `_baseline` put it on the spectrum's bins. `_trace` does the same job for samples.
"""
