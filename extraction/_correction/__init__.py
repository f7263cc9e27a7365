"""From an amplifier's output back to the device. Enter at `_correct`."""
