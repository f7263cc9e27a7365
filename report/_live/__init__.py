"""The window of the running spectrum. Enter at `_window`, which starts `_process`."""
