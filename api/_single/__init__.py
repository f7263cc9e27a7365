"""Functions on one spectrum, sweep or trace."""
