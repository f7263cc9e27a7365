"""What benches measure with. Enter at the reading that you want: `_sweep`, `_bias`, `_tone`,
`_gain`, `_noise`, or `_short` for watching. Samples come through `_capture`.
"""
