"""Larson's bench, with the drain on a load resistor. Enter at `_bench`."""
