"""Functions on stores: `_import` makes one, `_extract` analyses it, `_results` shows it.

`_gather` turns one device's files into records for `_import`, and `_memory` does so for arrays.
`_merge` joins stores, after `_survey` has looked through them.
"""
