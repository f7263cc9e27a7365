"""Functions on stores: `_import` makes one, `_extract` analyses it, `_results` shows it."""
