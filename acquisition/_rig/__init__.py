"""A bench under a plan. Enter at `_rig`; `_supply` guards each output and `_safety` ends them."""
