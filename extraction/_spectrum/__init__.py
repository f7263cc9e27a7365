"""The fit of one corrected spectrum. Enter at `_fit`, which chooses `_bins` and drops `_spurs`
and the `_mains`.

A `_model` is a sum of named components. `_solution` and `_lorentzians` decide which the data
support. Each trial is `_fitted` by `_scoring`, or by lmfit on the `_likelihood`, and gets its
`_scatter` and `_covariance`. `_measured` reads the spot noise and the total off the bins, as
`_bin_sums`, knowing the `_channel_white`. `_result` makes the record, from which `_curves` draws.
`_suspect` flags bins that are not the device's noise alone.
"""
