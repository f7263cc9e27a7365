"""Files other than stores. Each is written through `_atomic`."""
