"""The bench, driven call by call from a notebook. Enter at `Workbench`, in `_workbench`.

`_requests` turns each call into a plan, which gets a plan's checks. `_guard` keeps the outputs safe
between the calls, `_growing_store` keeps the file up to date, and `_measured` fits what a call
returns.
"""
