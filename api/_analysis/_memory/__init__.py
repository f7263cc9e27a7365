"""A campaign made in Python. Enter at `Campaign`, in `_campaign`.

`_frame` cuts a long table into curves, `_arrays` checks their readings, and `_entries` makes of
each what an import makes of a file. From there the route is the import's, into a store in memory.
"""
