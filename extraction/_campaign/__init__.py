"""A whole campaign. Enter at `_join`.

`_points` fits each point and adds its `_derived` numbers; a resistor goes to `_self_test`. Each
point leaves a `_digest`, from which come `_process`, `_dies`, `_trends` and `_flicker_models`.
"""
