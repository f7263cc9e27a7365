"""From an amplifier's output back to the device. Enter at `_correct`.

`_choice` says which calibration applies; `_gain` and `_baseline` put it on the spectrum's bins.
"""
