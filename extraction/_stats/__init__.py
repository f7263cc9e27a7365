"""Statistics that know nothing of transistors.

`_random_effects.regress` is behind every pooled figure, trend and card, and `pool` is its plain
mean. `_skewed` describes samples that are far from normal, such as the dies of a lot.
`_smoothing` gives the local level of a scattered spectrum.
"""
