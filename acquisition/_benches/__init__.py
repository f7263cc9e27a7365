"""The kinds of bench. `_method` says what each must answer for, and each has a folder."""
