"""The parameters of one gate sweep. Enter at `fit_sweep` or `sweep_transconductance` in `_fit`.

`_readings` puts the readings in order. `_cleaning` removes spikes and the `_leakage`, judges the
curve's `_shape` and its `_breaks`, and gives each reading its `_noise`. `_weak` and `_strong` read
the parameters off the curve's `_slopes`, and `_lookup` reads g_m at one place.
"""
