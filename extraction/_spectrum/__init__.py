"""The fit of one corrected spectrum. Enter at `_fit`."""
