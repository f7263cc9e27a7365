"""Functions that use a bench. `_open` connects the instruments, and `_run` takes a plan through."""
