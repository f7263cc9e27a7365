"""Single traps in a campaign. Enter at `_trace` for one point, and at `_follow` for all of them.

`_follow` parts what was `_seen` by device and bias. `_identity` tells which sightings are of one
trap, first over gate voltage and then over temperature. `_depth` and `_activation` fit each trap,
both with the straight `_line`.
"""
