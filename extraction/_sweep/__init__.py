"""The fit of one gate sweep. Enter at `_fit`.

`_cleaning` orders the `_readings` and removes `_leakage`; `_weak` and `_strong` read its `_slopes`.
"""
