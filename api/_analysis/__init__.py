"""Functions on stores: `_import` makes one, `_extract` analyses it, `_results` shows it.

`_gather` turns one device's files into records for `_import`.
"""
