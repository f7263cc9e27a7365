"""A bench under a plan. Enter at `_rig`; `_supply` guards each output, `_filter` empties the
filter behind it, `_safety` ends them all, and `_retry` tries again after a passing fault.
`_closing` ends them when a console closes, through the calls in `_windows`.
"""
