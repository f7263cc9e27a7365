"""One trap's levels and dwell times, from a trace. Enter at `fit_telegraph` in `_fit`.

`_search` finds whether the trace switches, and how fast. `_model` fits two levels on the hidden
Markov `_chain`, `_plateaus` measures the step, and `_errors` chooses how far to average.
"""
