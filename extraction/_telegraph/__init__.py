"""One trap's levels and dwell times. Enter at `telegraph_in_record` in `_record`.

That takes out hum and settles pauses, for `fit_telegraph` in `_fit`; `_check` has the last word.
`_search` finds whether the trace switches, and how fast. `_model` fits two levels on the hidden
Markov `_chain`, `_plateaus` measures the step, and `_errors` chooses how far to average.
"""
