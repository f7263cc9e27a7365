"""Keithley's source-measure units, a module for each command language."""
