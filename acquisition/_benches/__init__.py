"""A package for each kind of bench, which answers all of `_method`. Enter at `_kinds`."""
