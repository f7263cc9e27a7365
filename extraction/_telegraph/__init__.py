"""The traps in a trace: their steps and dwell times. Enter at `telegraph_in_record` in `_record`.

That settles pauses, and `_cleaning` takes out hum and the droop that `_coupling` finds, for `_fit`.
`_search` finds whether the trace switches, and `_count` how many traps it holds, from `_starts`.
`_model` fits their sum on the hidden Markov `_chain`, `_plateaus` measures the steps, and `_errors`
chooses how far to average. `_independence` tests the sum, `_traps` gives each trap's numbers and
`_view` what figures need. `_check` and `_together` compare the traps with the spectrum.
"""
