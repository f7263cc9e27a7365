"""Telegraph noise in a trace. Enter at `_fit`: `_search` finds it, and `_model` decodes it."""
