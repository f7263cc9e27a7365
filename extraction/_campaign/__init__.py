"""A whole campaign. Enter at `_join`.

`_points` fits each point and adds its `_derived` numbers; a resistor goes to `_self_test`. Each
point leaves a `_digest`. `_conditions` parts those by the rule of `_bias_groups`, and from each
condition come `_device_noise`, `_process`, `_dies`, `_lots`, `_trends` and `_flicker_models`.
`_charges` and `_channel` apply the channel's theory to a point, and `_number_trend` and
`_hooge_trend` fit its two models of flicker noise. `_traps` follows single traps through traces.
"""
