"""The running spectrum: `_watch` sets the bench up, `_record` samples, and `_average` forgets."""
