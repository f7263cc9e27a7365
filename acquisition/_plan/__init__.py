"""The plan: `_file` reads it into `_schema`, and `_envelope` refuses what could harm a device."""
