"""A whole campaign. Enter at `_join`.

Each of the `_points` is fitted and leaves a `_digest`, from which come `_process`, `_dies` and
`_trends`.
"""
