"""What a plan says. Enter at `_file`, which reads it into `_schema`; `_changes` compares two."""
