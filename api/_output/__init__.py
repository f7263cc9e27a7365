"""What is made of results: tables, figures, the report, cards and designs."""
