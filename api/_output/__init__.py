"""What leaves a store: tables, figures, the report, a SPICE card or a design, a module each."""
