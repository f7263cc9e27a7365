"""Frozen records, whose annotated `_fields` drive the store, the JSON and the tables."""
