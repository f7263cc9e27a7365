"""Roles made of a user's own functions. Enter at `_driver`; `_calls` checks every call."""
