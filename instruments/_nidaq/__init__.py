"""National Instruments' boards. Enter at `_driver`."""
