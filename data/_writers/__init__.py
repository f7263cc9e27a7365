"""Text and workbooks: `_tables` and `_card` lay them out, and `_atomic` writes them whole."""
